"""Finite mixtures: their likelihood, the search for its maximum, and the result."""
