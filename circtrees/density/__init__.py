"""Kernel density estimates and their bandwidths."""
