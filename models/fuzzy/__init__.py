"""Hierarchical Mamdani models, which turn measurements into a degradation."""
