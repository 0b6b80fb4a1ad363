"""The first questions about a sample: its summary, uniformity, homogeneity and correlation."""
