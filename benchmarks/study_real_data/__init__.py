"""Each method where its textbook assumptions fail: clusters, weights, gaps, series, few rows.

Every module here has `measure(scale)`, which yields a `Figure` for each situation from `scale`
times its usual number of replicates. The tests run small versions of the same simulations.
"""
