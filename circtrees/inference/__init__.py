"""Fits of one distribution, likelihood-ratio tests, intervals and coefficient tables."""
