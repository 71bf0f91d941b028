"""A paper's experiment: its variants under both protocols, and whether its claims hold."""
