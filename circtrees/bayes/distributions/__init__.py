"""The families as PyMC distributions."""

# These teach PyMC to censor, truncate and impute any of them.
from circtrees.bayes.distributions import _bounded, _imputed  # noqa: F401
