"""Asset kinds. Each Asset subclass here that names a kind is available to site files."""
