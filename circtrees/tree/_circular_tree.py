"""`CircularTree` and `fit_tree`."""

from typing import Any

from circtrees.angles import UnitLike
from circtrees.tree._estimator import CircularEstimator, checked_options
from circtrees.tree._tree_learner import TreeLearner


class CircularTree(TreeLearner, CircularEstimator):
    r"""A tree with a circular distribution in each leaf, split where its parameters are unstable.

    A tree explains: it finds the conditions under which an angle's direction or concentration
    changes. This class is the scikit-learn estimator, and `fit_tree` makes one from a formula.

    Parameters
    ----------
    unit : str or float, default="radians"
        The unit of the angles: "radians", "degrees", "hours", "axial_degrees", "axial_radians", or
        the period as a number.
    family : {"vonmises", "gcpc", "cipc", "cpc", "projected_normal", "gvm"}, default="vonmises"
        The distribution in the leaves. "gcpc" and "cipc" have heavy tails, and "gvm", the
        generalised von Mises, allows several modes, skew or a flat top. "vonmises" and "gvm" grow
        much faster than the others.
    harmonics : int or "auto", default=None
        The number of harmonics of the family "gvm", at most 12. None means 2, and "auto" grows a
        tree with each number up to 6 and takes the best by BIC.
    regressors : str or list of str, default=None
        Terms such as "x1 + x2", or a list of columns, for a von Mises regression in each leaf. The
        tree then splits where its coefficients change.
    link : {"tan_half", "identity"}, default="tan_half"
        The link of that regression, as in `regress`.
    alpha : float, default=0.05
        The significance level. A node splits only if its smallest adjusted p-value is at most this.
    bonferroni : bool, default=True
        Whether p-values are adjusted for the number of variables.
    trim : float, default=0.1
        The share of rows at each end of a numeric variable that its test passes over, up to 0.5.
    min_samples_leaf : float, default=None
        The least size of a leaf: its weight, or with sampling weights its number of rows. None
        means 10 for each coefficient.
    max_depth : int, default=None
        The most splits from the root to a leaf. None sets no limit.
    max_leaf_nodes : int, default=None
        The most leaves. The splits that gain the most likelihood are kept. None sets no limit.
    test_params : str or list of str, default=None
        The names of the coefficients to test, such as `["mu"]` for changes of direction alone. None
        tests them all.
    vcov : {"opg", "info", "sandwich"}, default="opg"
        The covariance of the scores in the tests: their outer product, the information, or the
        sandwich of the two. "info" cannot be used with clusters or sampling weights.
    prune : {None, "aic", "bic", "cv"}, default=None
        How to cut the grown tree back, or None for no pruning. "cv" is five-fold cross-validation
        of the CRPS with clusters kept whole, or of the log score for leaves with several harmonics.
        "aic" and "bic" allow for clusters and sampling weights by their design effect.
    circular : dict, default=None
        For `fit(X, y)`, the circular columns and their periods or units, such as `{"hour": 24}`.
    categorical : list, default=None
        For `fit(X, y)`, the numeric columns to treat as factors.
    weight_type : {None, "frequency", "sampling"}, default=None
        "frequency" weights count repeated rows. "sampling" weights, such as survey weights or wind
        speeds, say how much each row matters, and their scale has no effect. None takes the weights
        as frequencies, with a warning if any is a fraction.
    missing : {"raise", "drop"}, default="raise"
        Whether to leave out and count the rows without an angle, weight, cluster, offset or
        regressor, or to raise an error. Rows that lack a split variable are always kept.
    wrap : bool, default=False
        Whether to accept angles beyond one period either side of zero. Otherwise they are an error,
        since they are often codes for "missing". Radians may always go two turns.
    random_state : int or numpy.random.Generator, default=None
        The seed or generator of the random numbers. None is a fixed seed, so a call repeats. The
        folds of `prune="cv"` are the only random step.

    Attributes
    ----------
    n_leaves_ : int
        The number of leaves.
    depth_ : int
        The most splits from the root to a leaf.
    loglik_ : float
        The log-likelihood of the training rows, per radian. It is also `loglik`.
    df_ : int
        The degrees of freedom: every leaf's coefficients, and one for each split. It is also `df`.
    aic_ : float
        Akaike's information criterion. It is also `aic`.
    bic_ : float
        The Bayesian information criterion. It is also `bic`.
    harmonics_ : int or None
        The number of harmonics of generalised von Mises leaves, or None for other families.
    unit_ : Unit
        The unit of the response, with its `name` and `period`.
    rows_ : RowCount
        How many rows were `used`, and how many were `omitted` for each cause. It is also `rows`.
    n_features_in_ : int
        How many columns prediction reads.
    feature_names_in_ : numpy.ndarray
        The names of those columns, if they had any.

    See Also
    --------
    circtrees.fit_tree : Grow a tree from a formula.
    circtrees.CircularForest : Forecast better, with many trees.
    circtrees.bayes.fit_leaves : A posterior for each leaf.

    Notes
    -----
    This is model-based recursive partitioning. In each node the distribution is fitted, and every
    variable is tested for instability of the scores. With :math:`m` variables, a p-value is
    adjusted to :math:`1 - (1 - p)^m`. The most significant variable is cut where the children's
    log-likelihoods have the highest sum.

    For a numeric variable, let :math:`W(t)` be the sum of the standardised scores over the share
    :math:`t` of the rows with its lowest values. The test statistic is

    .. math::

        \mathrm{supLM} = \max_t \frac{|W(t)|^2}{t (1 - t)}

    A factor has a chi-squared test of its levels' score sums. A circular variable is tested on two
    harmonics of its ranks, and is split into two arcs. With clusters or sampling weights, the tests
    use each cluster's sum of scores, and at least ten clusters are needed.

    References
    ----------
    .. [1] Zeileis, Hothorn and Hornik (2008), as cited in the manual of R's partykit, `mob`.
    .. [2] Lang, M. N. *Circular Regression Models and Regression Trees with circtree.* Vignette of
       the R package circtree.

    Examples
    --------
    >>> import pandas as pd
    >>> import circtrees as ct
    >>> table = ct.simulate_tree(500, random_state=0)
    >>> tree = ct.CircularTree().fit(table[["x1", "x2"]], table["y"])
    >>> tree.leaf_table()[["n", "mu", "kappa"]].round(2)
            n    mu  kappa
    node
    2     223  0.00   3.08
    4     145  2.00   3.39
    5     132  0.96   1.27
    >>> tree.predict(pd.DataFrame({"x1": [-0.5, 0.5], "x2": [-0.5, -0.5]})).round(2)
    array([0., 2.])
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
    r"""Grow a distribution tree from a formula.

    The tree finds the conditions under which an angle's direction or concentration changes, and
    fits a distribution in each. For a time series or repeated measurements, give `cluster`, or the
    tree will grow far too many leaves.

    Parameters
    ----------
    formula : str
        The response and the variables to split on, such as "direction ~ speed + site +
        circular(hour, 24)". `C(x)` makes a number a factor, `ordered(x)` makes it an ordered one,
        and `.` stands for all other columns.
    data : DataFrame or dict
        The rows: a pandas, Polars or Arrow table, or a dict of columns.
    unit : str or float, default="radians"
        The unit of the angles: "radians", "degrees", "hours", "axial_degrees", "axial_radians", or
        the period as a number.
    weights : str or array-like, default=None
        How much each row counts, as a column's name or as values. `weight_type` says what the
        weights mean.
    weight_type : {None, "frequency", "sampling"}, default=None
        "frequency" weights count repeated rows. "sampling" weights, such as survey weights or wind
        speeds, say how much each row matters, and their scale has no effect. None takes the weights
        as frequencies, with a warning if any is a fraction.
    cluster : str or array-like, default=None
        A label for each row, such as the animal or the week, as a column's name or as values. Rows
        that share a label are not taken to be independent. A list of columns names nested groups,
        of which the outermost count.
    offset : str or array-like, default=None
        A known angle for each row, in `unit`, which is added to the fitted direction. If it is a
        column's name or an expression, it is read from new rows too.
    subset : str or array-like of bool, default=None
        Which rows to use: a condition such as "speed > 0", or True or False for each row.
    missing : {"drop", "raise"}, default="drop"
        Whether to leave out and count the rows without an angle, weight, cluster, offset or
        regressor, or to raise an error. Rows that lack a split variable are always kept.
    wrap : bool, default=False
        Whether to accept angles beyond one period either side of zero. Otherwise they are an error,
        since they are often codes for "missing". Radians may always go two turns.
    **options : dict
        Passed to `CircularTree`, such as `max_depth`, `alpha`, `family` or `prune`.

    Returns
    -------
    circtrees.CircularTree
        The fitted tree. Print it, draw it with `ct.plot`, or call its `predict`.

    Warns
    -----
    DataWarning
        If there are fewer than ten clusters, or if there is no `cluster` and the residuals of
        neighbouring rows are correlated.

    See Also
    --------
    circtrees.CircularTree : The options, and the method in full.
    circtrees.fit_forest : Forecast better, with many trees.

    Notes
    -----
    This is model-based recursive partitioning. A node's variable is chosen by tests of parameter
    instability. Its cut divides the rows into the sets :math:`L` and :math:`R` that maximise

    .. math::

        \hat{\ell}(L) + \hat{\ell}(R)

    where :math:`\hat{\ell}` is the maximised log-likelihood of a set of rows.

    References
    ----------
    .. [1] Zeileis, Hothorn and Hornik (2008), as cited in the manual of R's partykit, `mob`.
    .. [2] Lang, M. N. *Circular Regression Models and Regression Trees with circtree.* Vignette of
       the R package circtree.

    Examples
    --------
    >>> import circtrees as ct
    >>> table = ct.simulate_tree(500, random_state=2)
    >>> ct.fit_tree("y ~ x1 + x2", table).rules()
    [2] x1 ≤ -0.00388789: n = 255, μ = -0.011, κ = 2.66
    [4] x1 > -0.00388789 and x2 ≤ -0.00841339: n = 121, μ = 1.986, κ = 2.73
    [5] x1 > -0.00388789 and x2 > -0.00841339: n = 124, μ = 0.956, κ = 1.06
    """
    options = checked_options(CircularTree, options)
    tree = CircularTree(unit=unit, weight_type=weight_type, missing=missing, wrap=wrap, **options)
    per_row = {"weights": weights, "cluster": cluster, "offset": offset, "subset": subset}
    return tree._fit_formula(formula, data, **per_row)
