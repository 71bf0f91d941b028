"""Sensitivity studies, and the analyses of their cubes."""
