"""Instability tests, split searches and the growers, on arrays."""
