"""A fitted tree as a page. Python works out every number; the page only shows them."""

import math
import os
from typing import Any

import numpy as np

from circtrees.plots._circle import is_clockwise, on_paper, quarter_labels, rose_radii
from circtrees.plots.pages._page import write_page
from circtrees.report import format_log_p
from circtrees.tree import (
    TreeModel,
    condition,
    fit_labels,
    heading,
    p_label,
    rule,
    size_line,
    variable_of,
)

_EVEN = np.linspace(-1, 1, 73)
_AROUND = math.pi * _EVEN * (0.1 + 0.9 * np.abs(_EVEN))  # Closest where a density is sharpest.
_OPEN_LEAVES = 8


def write_tree_page(model: TreeModel, path: str | os.PathLike[str], clockwise: bool | None) -> None:
    """Every node's rose, rule and tests, under a tree that folds."""
    splits, unit = model.nodes.splits, model.schema.unit
    parent, opened = splits.parent, model.nodes.best_splits(_OPEN_LEAVES)

    def record(node: int) -> dict[str, Any]:
        fitted = model.node_distribution(node)
        petals, curve = rose_radii(model.rose(node), fitted.pdf(fitted.location + _AROUND))
        inner = splits.variable[node] >= 0
        tests = model.nodes.statistic[node], model.nodes.log_p[node], model.log_p_adjusted[node]
        return {
            "condition": condition(model, parent[node], node, 8) if node else "all rows",
            "rule": rule(model, node),
            "fit": fit_labels(model, node),
            "split": f"{variable_of(model, node).name} ({p_label(model, node)})" if inner else None,
            "variable": int(splits.variable[node]),
            "children": splits.children(node) if inner else [],
            "leaves": model.leaves_below(node),
            "open": bool(opened[node]),
            "location": float(fitted.location) / unit.ends,
            "petals": np.tile(petals, unit.ends).round(3).tolist(),
            "curve": np.tile(curve, unit.ends).round(3).tolist(),
            "tests": [
                None if math.isnan(p) else [f"{s:.2f}", format_log_p(p), format_log_p(adjusted)]
                for s, p, adjusted in zip(*tests, strict=True)
            ],
        }

    data = {
        "heading": heading(model),
        "about": f"{model.schema.rows}. {size_line(model)}. {' '.join(model.notes)}",
        "variables": [variable.name for variable in model.schema.variables],
        "clockwise": is_clockwise(unit, clockwise),
        "quarters": quarter_labels(unit),
        "around": np.concatenate(on_paper(_AROUND, unit)).round(4).tolist(),
        "nodes": [record(node) for node in range(len(splits))],
    }
    write_page(path, heading(model), "tree.html", ["draw.js", "tree.js"], data)
