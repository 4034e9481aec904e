"""Measures the installed daemon beside its peers. See docs/performance.md."""
