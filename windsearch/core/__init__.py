"""What every layer shares: errors, settings, registries, seeds and compilation."""
