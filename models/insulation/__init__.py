"""Insulation: the short-circuit index and grade, timed tests, the trend, and the fire hazard."""
