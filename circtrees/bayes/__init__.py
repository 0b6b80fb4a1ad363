"""PyMC distributions, Bayesian fits and circular diagnostics."""
