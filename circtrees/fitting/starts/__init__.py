"""Where the maxima of the objective tend to lie, under each kind of link."""
