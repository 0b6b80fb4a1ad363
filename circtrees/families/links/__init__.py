"""Links: how a family's parameters follow from linear predictors."""
