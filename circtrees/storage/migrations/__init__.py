"""Bring the JSON values of each earlier version of the format up to the next."""
