"""The HTTP server: API, metrics and console."""
