"""The Bayesian models and their priors."""
