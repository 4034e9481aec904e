"""Repair plans and useful life from the live site: gathering their inputs, and stating their results."""
