"""Cells and columns as numbers, angles, times or labels."""
