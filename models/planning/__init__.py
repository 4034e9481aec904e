"""Repair plans: the cheapest way to a reliability target, and the life that such plans give."""
