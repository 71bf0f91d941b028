"""Optimizers head to head, on equal budgets of evaluations."""
