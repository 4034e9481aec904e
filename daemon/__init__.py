"""Wiring: site file, live site, alarms, HTTP API, metrics, console, command line, demo.

Private: every module, class and function below this package may change in any release.
"""

__all__: list[str] = []
