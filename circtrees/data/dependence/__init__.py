"""How rows depend on each other: weights, clusters, their order and their rounding."""
