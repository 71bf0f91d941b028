"""Searches, sensitivity studies, comparisons and reproductions."""
