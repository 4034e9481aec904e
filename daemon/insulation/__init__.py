"""What the insulation and fire hazard kinds and their commands share."""
