"""`circtrees tree`."""

from typing import Annotated

from typer import Option

from circtrees.cli._shared import (
    Data,
    FormulaText,
    Harmonics,
    Shared,
    count_or_word,
    with_shared_flags,
)

_SMALL = 3_000  # Rows, up to which Python may well grow a tree before numba would have loaded.

MaxDepth = Annotated[int | None, Option(min=0, help="The most splits from the root to a leaf.")]
MinLeaf = Annotated[float | None, Option(help="The fewest rows in a leaf.")]
Offset = Annotated[
    str | None, Option(metavar="COLUMN", help="A known angle, added to the fitted direction.")
]


@with_shared_flags
def command(
    shared: Shared,
    data: Data,
    formula: FormulaText,
    max_depth: MaxDepth = None,
    alpha: Annotated[float, Option(help="Split only where p is at most this.")] = 0.05,
    prune: Annotated[str | None, Option(help="aic, bic, or cv for cross-validation.")] = None,
    min_samples_leaf: MinLeaf = None,
    max_leaf_nodes: Annotated[int | None, Option(min=1, help="The most leaves.")] = None,
    family: Annotated[str, Option(help="In the leaves: vonmises, gcpc, cipc or gvm.")] = "vonmises",
    regressors: Annotated[
        str | None, Option(metavar="TERMS", help="Fit a regression on these in each leaf.")
    ] = None,
    link: Annotated[str, Option(help="Of that regression: tan_half or identity.")] = "tan_half",
    offset: Offset = None,
    harmonics: Harmonics = None,
) -> None:
    """Grow a distribution tree and print it. --plot FILE.html writes a page that folds."""
    from circtrees import tree
    from circtrees._jit import interpreted_if_quick

    table = shared.read(data, page=True)
    rows = shared.options(table, formula)
    per_row = {name: rows.pop(name) for name in ("weights", "cluster", "subset")}
    # Only a file or a picture needs the estimator, and so the wait for scikit-learn.
    kind = tree.CircularTree if shared.save or shared.plot else tree.TreeLearner
    learner = kind(
        **rows,
        missing="drop",
        max_depth=max_depth,
        alpha=alpha,
        prune=prune,
        min_samples_leaf=min_samples_leaf,
        max_leaf_nodes=max_leaf_nodes,
        family=family,
        harmonics=count_or_word(harmonics),
        regressors=regressors,
        link=link,
        random_state=shared.seed,
    )

    def grow() -> str:
        return shared.text(learner._fit_formula(formula, table, **per_row, offset=offset))

    small = len(table) <= _SMALL and family == "vonmises" and regressors is None
    shared.report(learner, interpreted_if_quick(grow) if small else grow())
