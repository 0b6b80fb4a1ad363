"""Trigonometric regression of one angle on others, with fits that outliers cannot break."""
