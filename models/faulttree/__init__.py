"""Exact fault trees and block diagrams.

A `formula` is simplified into a `graph`, split into independent modules and compiled (`compiler`) into a
`diagram` of plain arrays. A `tree` asks that diagram for probabilities, importance and `cutsets`.
"""
