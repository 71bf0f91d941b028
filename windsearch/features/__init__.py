"""Entropies, grouping and embedding."""
