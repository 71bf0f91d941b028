"""Ray Tune searchers."""
