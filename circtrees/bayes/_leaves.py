"""`ct.bayes.fit_leaves`: a posterior for every leaf of a tree."""

import textwrap
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from circtrees import special
from circtrees._types import RandomState
from circtrees.angles import wrap
from circtrees.bayes._result import BayesianResult, format_draws
from circtrees.bayes.models._leaves import LeafSpec, leaf_codes, leaf_spec
from circtrees.bayes.models._spec import Inputs, Observed, as_evidence
from circtrees.bayes.sampling._engine import run
from circtrees.bayes.sampling._options import FitOptions
from circtrees.data import beside, per_row, select_rows
from circtrees.errors import InputError, Note, listing
from circtrees.tree import CircularTree, TreeModel, VonMisesLeaves, rule

MOST_LEAVES = 2000

_SAME_ROWS = (
    "The posterior is conditional on the splits. These rows also chose the splits, so it is too "
    "sure that the leaves differ. For honest intervals, pass rows held out from growing the tree."
)
_OTHER_ROWS = (
    "The posterior is conditional on the splits. These are not the rows that the tree was grown "
    "on; the intervals are honest if none of them helped to choose the splits."
)


@dataclass(frozen=True, eq=False, repr=False)
class LeafPosterior(BayesianResult):
    """The posterior of every leaf's mean direction and concentration, given a tree's splits.

    `ct.bayes.fit_leaves` returns one. Leaves go by their node numbers in the tree. Tables and
    predictions are in `unit`.

    Attributes
    ----------
    idata : xarray.DataTree or arviz.InferenceData
        The ArviZ data, in radians, with `mu` and `kappa` along the dimension `node`.

    Examples
    --------
    These chains are too short for real use.

    >>> import circtrees as ct
    >>> table = ct.simulate_tree(600, mu=(1, 2, 2), kappa=(9, 4, 4), random_state=1)
    >>> tree = ct.fit_tree("y ~ x1 + x2", table[:300], max_depth=1)
    >>> quick = {"draws": 100, "tune": 100, "chains": 2, "n_jobs": 1}
    >>> leaves = ct.bayes.fit_leaves(tree, table[300:], **quick)
    >>> leaves.held_out
    True
    >>> list(leaves.leaf_table())
    ['n', 'mu', 'mu_low', 'mu_high', 'kappa', 'kappa_low', 'kappa_high', 'rule']
    """

    _spec: LeafSpec

    @property
    def held_out(self) -> bool:
        """Whether the rows differ from those that the tree was grown on."""
        nodes = self._spec.tree.nodes
        leaf = nodes.splits.is_leaf
        mu, _, weight = self._spec.sums
        shares = nodes.weight[leaf] / nodes.weight[0]  # Sampling weights have another scale here.
        if not np.allclose(weight / weight.sum(), shares, rtol=1e-9, atol=0):
            return True
        grown, kappa = nodes.coefficients[leaf].T
        return bool((np.abs(wrap(mu - grown))[kappa > 1e-6] > 1e-6).any())

    def leaf_table(self, level: float = 0.95) -> pd.DataFrame:
        """The posterior of each leaf, as a table.

        Parameters
        ----------
        level : float, default=0.95
            The probability that the interval holds, between 0 and 1.

        Returns
        -------
        pandas.DataFrame
            A row for each leaf, by node number: its weight `n`, the posterior means of `mu` and
            `kappa` with their highest-density intervals, and its `rule`. The credible arc runs
            upwards from `mu_low` to `mu_high`, in `unit`.
        """
        spec = self._spec
        table, count = self._table if level == 0.95 else self._describe(level), len(spec.nodes)
        weight = spec.sums[2]
        columns: dict[str, Any] = {"n": weight.copy() if (weight % 1).any() else weight.astype(int)}
        for i, name in enumerate(("mu", "kappa")):
            own = table.iloc[i * count : (i + 1) * count]
            for suffix, source in (("", "mean"), ("_low", "hdi_low"), ("_high", "hdi_high")):
                columns[name + suffix] = own[source].to_numpy()
        columns["rule"] = [rule(spec.tree, node - 1) for node in spec.nodes]
        return pd.DataFrame(columns, index=pd.Index(spec.nodes, name="node"))

    @property
    def _condition(self) -> str:
        return _OTHER_ROWS if self.held_out else _SAME_ROWS

    def _lines(self) -> list[str]:
        table, leaves = self._table, self.leaf_table().drop(columns="rule")
        spreads = table["mean"]
        return [
            f"Bayesian von Mises leaves: {self.formula}",
            f"{self.rows}; {self.unit.name}",
            "",
            format_draws(leaves.set_axis([f"node {node}" for node in leaves.index])),
            "",
            f"Intervals are 95% highest-density. A branch moves mu by about {spreads['sd_mu']:.3g} "
            f"and log kappa by {spreads['sd_log_kappa']:.2g}.",
            f"{self._sampling_line()} Largest R-hat {table['r_hat'].max():.3f}, "
            f"least ESS {table['ess_bulk'].min():.0f}.",
            textwrap.fill(self._condition, 100),
        ]

    def _values(self) -> dict[str, Any]:
        return {
            **super()._values(),
            "leaves": self.leaf_table().reset_index().to_dict("records"),
            "held_out": self.held_out,
            "condition": self._condition,
        }

    def _frame(self) -> pd.DataFrame:
        return self.leaf_table()


def _checked_tree(tree: Any) -> TreeModel:
    if not isinstance(tree, CircularTree):
        raise InputError(f"Pass a tree from ct.fit_tree; got {type(tree).__name__}.")
    if not tree.__sklearn_is_fitted__():
        raise InputError("The tree is not fitted yet. Call its fit first.")
    model: TreeModel = tree._fitted
    if not isinstance(model.leaves, VonMisesLeaves):
        raise InputError(
            "Only plain von Mises leaves can be fitted from their sums. For others, add "
            "leaf=tree.apply(data) to the data and pass 'y ~ (1 | leaf)' to ct.bayes.regress."
        )
    if (count := model.leaves_below(0)) > MOST_LEAVES:
        raise InputError(
            f"The tree has {count:,} leaves, and {MOST_LEAVES:,} can be pooled. "
            "Prune it, or set max_depth."
        )
    return model


def _model_notes(spec: LeafSpec, subset: Any, weights: Any, total: int) -> Iterator[Note]:
    grown = spec.tree.schema.rows
    if total == grown.used + sum(grown.omitted.values()):
        causes = [c for c in grown.omitted if c.startswith(("not meeting", "outside the subset"))]
        if causes and subset is None:
            yield Note(
                "subset",
                f"The tree left out rows {causes[0]}, and this fit does not. Pass the subset.",
            )
        if weights is None and spec.tree.nodes.weight[0] != grown.used:
            yield Note(
                "weights", "The tree was grown with weights, and this fit has none. Pass them."
            )
    _, variance, weight = spec.sums
    if (empty := spec.nodes[weight == 0]).size:
        yield (
            Note(
                "empty",
                f"No rows reach the leaves {listing(empty.tolist())}, so their posteriors come "
                "from their neighbours alone. Pass more rows, or prune the tree.",
            )
        )
    if (pure := spec.nodes[(weight > 1) & (variance <= special.VARIANCE_MIN)]).size:
        yield (
            Note(
                "limit",
                f"The angles are all the same in the leaves {listing(pure.tolist())}, so kappa "
                f"runs to {special.KAPPA_MAX:g} there. If they were rounded, grow larger leaves.",
            )
        )


def fit_leaves(
    tree: CircularTree,
    data: Any,
    y: Any = None,
    *,
    weights: Any = None,
    offset: Any = None,
    subset: Any = None,
    missing: str = "drop",
    priors: Mapping[str, Any] | str | None = None,
    draws: int = 1000,
    tune: int | None = None,
    chains: int = 4,
    target_accept: float | None = None,
    n_jobs: int | None = None,
    progress: bool = False,
    random_state: RandomState = None,
    sampler: str = "pymc",
    weight_type: str | None = None,
    cluster: Any = None,
) -> LeafPosterior:
    r"""Find a posterior for every leaf's mean direction and concentration, pooled along the tree.

    The posterior is conditional on the splits. Rows that chose the splits make the leaves look more
    different than they are. For honest intervals, grow the tree on some rows and pass the others
    here.

    Parameters
    ----------
    tree : CircularTree
        A fitted tree with plain von Mises leaves, at most 2,000 of them. It sets the unit.
    data : DataFrame or dict
        The rows, either held out or those that the tree was grown on.
    y : array-like, default=None
        The angles, in the tree's unit. None reads the tree's response from `data`.
    weights : str or array-like, default=None
        How much each row counts, as a column's name or as values. They are of the tree's
        `weight_type`. The tree does not remember its own weights, so pass them again.
    offset : str or array-like, default=None
        The offset of each row, in the tree's unit. It is needed only if the tree's offset was given
        as values and not as a column.
    subset : str or array-like of bool, default=None
        Which rows to use: a condition such as "speed > 0", or True or False for each row. The tree
        does not remember its own subset, so pass it again.
    missing : {"drop", "raise"}, default="drop"
        Whether to leave out and count the incomplete rows, or to raise an error.
    priors : dict or "flat", default=None
        Unnamed PyMC distributions for "mu_root" and "log_kappa_root", and for the steps' standard
        deviations "sd_mu" and "sd_log_kappa", with angles in radians.
    draws : int, default=1000
        The number of draws kept from each chain.
    tune : int, default=None
        The number of tuning steps of NUTS before the draws. None means 200 where the posterior is
        nearly normal, and otherwise 600.
    chains : int, default=4
        The number of chains.
    target_accept : float, default=None
        The acceptance rate that sets the step size of NUTS. None means 0.8 where the posterior is
        nearly normal, and otherwise 0.95.
    n_jobs : int, default=None
        How many chains run at once. -1 uses every core, and None lets PyMC choose.
    progress : bool, default=False
        Whether to show a progress bar on standard error.
    random_state : int or numpy.random.Generator, default=None
        The seed or generator of the random numbers. None is a fixed seed. A seed repeats a fit's
        statistics, but not always its every draw.
    sampler : {"pymc", "nutpie", "numpyro"}, default="pymc"
        Which library's NUTS to run. The last two must be installed. They take some seconds more to
        compile, then sample faster, and do not jump between rival maxima.
    weight_type : {None, "frequency", "sampling"}, default=None
        What the weights mean, as in `ct.fit_tree`. None means the tree's own.
    cluster : str or array-like, default=None
        Not supported: anything but None is an error that names what to use instead.

    Returns
    -------
    circtrees.results.LeafPosterior
        The posterior, with `leaf_table`. `ct.plot` draws it as the tree with credible arcs.

    Warns
    -----
    FitWarning
        If the sampler's diagnostics are poor, as in `ct.bayes.fit`; if no rows reach a leaf; or if
        the tree had a subset or weights and this fit has none.

    See Also
    --------
    circtrees.fit_tree : Grow the tree.

    Notes
    -----
    This is a hierarchical model. Along each branch the direction and the log concentration take a
    normal step:

    .. math::

        \mu_{\mathrm{child}} \sim N(\mu_{\mathrm{parent}}, \sigma_\mu^2)

    .. math::

        \log \kappa_{\mathrm{child}} \sim N(\log \kappa_{\mathrm{parent}}, \sigma_\kappa^2)

    The sizes of the steps are learned, so a small leaf borrows most from its nearest relatives. The
    sampler, which is NUTS, sees only each leaf's sums, so its cost does not grow with the rows.
    They are taken to be independent.

    References
    ----------
    .. [1] Hoffman and Gelman (2011), as cited in the documentation of PyMC, `NUTS`.

    Examples
    --------
    Half of the rows grow the tree, and the others give the posterior. These chains are too short
    for real use.

    >>> import circtrees as ct
    >>> table = ct.simulate_tree(600, mu=(1, 2, 2), kappa=(9, 4, 4), random_state=1)
    >>> tree = ct.fit_tree("y ~ x1 + x2", table[:300], max_depth=1)
    >>> quick = {"draws": 100, "tune": 100, "chains": 2, "n_jobs": 1}
    >>> leaves = ct.bayes.fit_leaves(tree, table[300:], **quick)
    >>> leaves.leaf_table()[["n", "mu", "rule"]].round()
            n   mu            rule
    node
    2     158  1.0  x1 ≤ 0.0076059
    3     142  2.0  x1 > 0.0076059
    """
    model = _checked_tree(tree)
    if cluster is not None:
        raise InputError(
            "Pooled leaves take their rows to be independent. To allow for clusters, add "
            "leaf=tree.apply(data) to the data and pass 'y ~ (1 | leaf)' and cluster= to "
            "ct.bayes.regress."
        )
    given = FitOptions(
        "nuts", priors, draws, tune, chains, target_accept, n_jobs, progress, random_state, sampler
    )
    schema = model.schema
    table = schema.table(data, "fit_leaves")
    if y is None and not schema.named:
        raise InputError("The tree was fitted on arrays, so pass the angles too: y=angles.")
    if offset is None and schema.offset == "":
        raise InputError("The tree's offset was given as values, so these rows need theirs too.")
    rows = select_rows(
        table,
        schema.response if y is None else per_row(table, beside(data, y), "y"),
        schema.unit,
        weights=beside(data, weights),
        weight_type=weight_type or tree.weight_type,
        offset=schema.offset if offset is None else beside(data, offset),
        subset=beside(data, subset),
        missing=missing,
        wrap=schema.wrap,
    )
    rows = as_evidence(rows)
    inputs = Inputs(rows.count.used, offset=rows.offset, codes=leaf_codes(model, rows.table))
    observed = Observed(rows.theta.copy(), rows.weights.copy(), inputs)
    spec, start = leaf_spec(model, rows.count, observed)
    found = run(spec, observed, [start], given)
    notes = tuple(_model_notes(spec, subset, weights, len(table)))
    return LeafPosterior(found.idata, found.spec, observed, found.modes, notes)._finished(priors)
