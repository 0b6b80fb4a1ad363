"""Self-contained HTML pages: the explorer of distributions, and a fitted tree."""
