"""`circtrees forest`."""

import sys
from contextlib import nullcontext
from typing import Annotated

from typer import Option

import circtrees as ct
from circtrees.cli._shared import Data, FormulaText, Shared, with_shared_flags
from circtrees.cli._tree import MaxDepth, MinLeaf, Offset


@with_shared_flags
def command(
    shared: Shared,
    data: Data,
    formula: FormulaText,
    trees: Annotated[
        int | None, Option(min=1, help="The number of trees: 500, or fewer for a large table.")
    ] = None,
    jobs: Annotated[int, Option(help="Threads; -1 is all cores.")] = -1,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Grow the trees on this Dask cluster.")
    ] = None,
    max_depth: MaxDepth = None,
    min_samples_leaf: MinLeaf = None,
    offset: Offset = None,
) -> None:
    """Grow a forest and print its out-of-bag score. --plot draws importance and calibration."""
    from circtrees.ensemble import on_cluster

    table = shared.read(data)
    options = shared.options(table, formula)
    with nullcontext() if scheduler is None else on_cluster(scheduler):
        forest = ct.fit_forest(
            formula,
            table,
            **options,
            offset=offset,
            n_estimators=trees or "auto",
            max_depth=max_depth,
            min_samples_leaf="auto" if min_samples_leaf is None else min_samples_leaf,
            n_jobs=jobs,
            progress=sys.stderr.isatty(),
            random_state=shared.seed,
        )
    shared.report(forest)
