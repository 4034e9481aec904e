"""The running service: clock, intake, feeds, recovery and reload."""
