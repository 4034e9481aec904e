"""Supply reliability: interruptions, contracts, IEEE 1366 indices and network design."""
