"""The live site: deterministic, told the time, and free of I/O."""
