"""Maximise a likelihood of linear predictors, locally and globally."""
