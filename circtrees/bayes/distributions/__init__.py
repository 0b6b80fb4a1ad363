"""The families as PyMC distributions."""
