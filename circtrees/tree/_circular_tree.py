"""`CircularTree` and `fit_tree`."""

from typing import Any

from circtrees.angles import UnitLike
from circtrees.tree._estimator import CircularEstimator, checked_options
from circtrees.tree._tree_learner import TreeLearner


class CircularTree(TreeLearner, CircularEstimator):
    """A tree with a circular distribution in each leaf, split where its parameters are unstable.

    Parameters
    ----------
    unit : {"radians", "degrees", "hours", "axial_degrees", "axial_radians"} or float
        The unit of the response, or the period.
    family : the distribution in the leaves: "vonmises"; "gcpc" or "cipc" for heavy tails; or "gvm",
        the generalised von Mises, for several modes, skew or a flat top.
    harmonics : int or "auto", optional
        For the family "gvm": how many harmonics, 2 by default. "auto" grows a tree with each
        number up to 6, and takes the best by BIC.
    regressors : terms such as "x1 + x2", or a list of columns, for a von Mises regression in
        each leaf. The tree then splits where its coefficients change.
    link : {"tan_half", "identity"}, default="tan_half"
        The link of that regression, as in `ct.regress`.
    alpha : a node splits only if its smallest adjusted p-value is at most this.
    bonferroni : whether p-values are adjusted for the number of variables.
    trim : the share of rows at each end of a numeric variable that its test passes over.
    min_samples_leaf : the least size of a leaf; by default 10 for each coefficient. The size is
        its weight, or with sampling weights its number of rows.
    max_depth : the most splits from the root to a leaf.
    max_leaf_nodes : the most leaves; the splits that gain the most likelihood are kept.
    test_params : the names of the coefficients to test, such as ["mu"]; by default all.
    vcov : the covariance of the scores: "opg" (outer product), "info" or "sandwich".
    prune : None, "aic", "bic", or "cv" for five-fold CRPS with clusters kept whole. Leaves with
        several harmonics are judged by the log score.
    circular : for `fit(X, y)`, the circular columns and their periods, such as {"hour": 24}.
    categorical : for `fit(X, y)`, numeric columns to treat as factors.
    weight_type : {None, "frequency", "sampling"}, default=None
        Frequency weights count repeated rows. Sampling weights, such as a survey's or wind speeds,
        say how much each row matters, and their scale does not. None is "frequency" with a
        warning if the weights are not whole numbers.
    missing : "raise" or "drop", for rows without an angle, weight, cluster, offset or regressor.
        Rows that lack a split variable are always kept.
    wrap : accept angles beyond one period either side of zero.
    random_state : for the folds of `prune="cv"`, the only random step. None is a fixed seed.
    """


def fit_tree(
    formula: str,
    data: Any,
    *,
    unit: UnitLike = "radians",
    weights: Any = None,
    weight_type: str | None = None,
    cluster: Any = None,
    offset: Any = None,
    subset: Any = None,
    missing: str = "drop",
    wrap: bool = False,
    **options: Any,
) -> CircularTree:
    """Grow a distribution tree from a formula.

    Parameters
    ----------
    formula : such as "direction ~ speed + site + circular(hour, 24)". `C(x)` makes a number a
        factor, `ordered(x)` an ordered one, and `.` stands for all other columns.
    data : a pandas, Polars or Arrow table.
    unit : {"radians", "degrees", "hours", "axial_degrees", "axial_radians"} or float
        The unit of the response, or the period.
    weights : how much each row counts: a column's name or an array.
    weight_type : {None, "frequency", "sampling"}, default=None
        Frequency weights count repeated rows. Sampling weights, such as a survey's or wind speeds,
        say how much each row matters, and their scale does not. None is "frequency" with a
        warning if the weights are not whole numbers.
    cluster : rows that share its value are not taken to be independent.
    offset : a known angle for each row, added to the fitted direction.
    subset : a condition such as "speed > 0", or a boolean array.
    missing : "drop" (and count) or "raise", for rows without an angle.
    wrap : accept angles beyond one period either side of zero.
    **options : any other parameter of `CircularTree`, such as `max_depth` or `prune`.
    """
    options = checked_options(CircularTree, options)
    tree = CircularTree(unit=unit, weight_type=weight_type, missing=missing, wrap=wrap, **options)
    per_row = {"weights": weights, "cluster": cluster, "offset": offset, "subset": subset}
    return tree._fit_formula(formula, data, **per_row)
