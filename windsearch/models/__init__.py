"""Component models."""
