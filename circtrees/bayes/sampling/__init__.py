"""Find a posterior's modes, and sample it."""
