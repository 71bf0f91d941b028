"""Test problems for comparing optimizers."""
