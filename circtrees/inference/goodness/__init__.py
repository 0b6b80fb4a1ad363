"""Watson's test of fit, for any family and any model of its parameters."""
