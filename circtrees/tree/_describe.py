"""A fitted tree as text, as plain values, as tables and as a graph."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from circtrees.data import label
from circtrees.errors import plural
from circtrees.inference import mode_labels
from circtrees.report import Text, format_log_p, note_lines, page
from circtrees.tree._arcs import shown
from circtrees.tree._conditions import condition, levels_of, rule, variable_of
from circtrees.tree._tree_model import TreeModel
from circtrees.tree.growth._leaves import leaf_count

if TYPE_CHECKING:
    import networkx as nx

_MOST_IN_TABLE = 60  # Leaves in a notebook's table. The text above it has them all.
_SYMBOLS = {"mu": "μ", "mu0": "μ₀", "kappa": "κ", "omega": "ω", "gamma": "γ", "lam": "λ"}


def coefficients(model: TreeModel, node: int) -> dict[str, float]:
    """A node's coefficients by name, directions in the user's unit."""
    values = model.nodes.coefficients[node]
    values = np.where(model.leaves.directions, model.schema.unit.from_radians(values), values)
    return dict(zip(model.leaves.names, values.tolist(), strict=True))


def size(model: TreeModel, node: int) -> int | float:
    weight = float(model.nodes.weight[node])
    return int(weight) if weight.is_integer() else weight


def fit_labels(model: TreeModel, node: int) -> list[str]:
    """Such as `n = 497`, `μ = 1.3°`, `κ = 3.09`; or `n = 497`, `mode 06:10 (62%)`."""
    n = size(model, node)
    labels = [f"n = {n:,}" if isinstance(n, int) else f"n = {n:,.1f}"]
    if model.leaves.shown_by_modes:
        return labels + [f"mode {one}" for one in mode_labels(model.modes[node], model.schema.unit)]
    for i, (name, value) in enumerate(coefficients(model, node).items()):
        text = model.schema.unit.format(value) if i == 0 else f"{value:.3g}"
        labels.append(f"{_SYMBOLS.get(name, name)} = {text}")
    return labels


def p_label(model: TreeModel, node: int) -> str:
    """The adjusted p-value of the variable that a node splits on."""
    return f"p = {format_log_p(model.log_p_adjusted[node, model.nodes.splits.variable[node]])}"


def heading(model: TreeModel) -> str:
    title, schema = model.leaves.title, model.schema
    about = schema.unit.name + (
        f"; {plural(model.harmonics, 'harmonic')}" if model.harmonics else ""
    )
    return f"{title[0].upper()}{title[1:]} tree for {label(schema.response)} ({about})"


def size_line(model: TreeModel) -> str:
    loglik, freedom = model.nodes.total_loglik, plural(model.nodes.total_df, "degree")
    return f"{leaf_count(len(model.petals))}; log-likelihood {loglik:.3f} on {freedom} of freedom"


def summary(model: TreeModel, max_depth: float) -> Text:
    splits = model.nodes.splits
    lines = [heading(model), str(model.schema.rows), size_line(model), ""]
    pending, cut_short = [(0, "all rows", "", "", 0)], False
    while pending:
        node, words, lead, indent, depth = pending.pop()
        line = f"{lead}[{node + 1}] {words}: "
        if splits.variable[node] < 0:
            lines.append(line + ", ".join(fit_labels(model, node)))
        elif depth >= max_depth:
            folded = f" ({leaf_count(model.leaves_below(node))} folded)"
            lines.append(line + ", ".join(fit_labels(model, node)) + folded)
        else:
            split = f"split on {variable_of(model, node).name} ({p_label(model, node)})"
            lines.append(f"{line}{fit_labels(model, node)[0]}, {split}")
            left, right = splits.children(node)
            for child, fork, rail in ((right, "└── ", "    "), (left, "├── ", "│   ")):
                words = condition(model, node, child, most_levels=12)
                cut_short |= words != condition(model, node, child)
                pending.append((child, words, indent + fork, indent + rail, depth + 1))
    remarks = note_lines(model.notes) + ([] if model.shape is None else model.shape.lines())
    if cut_short:
        remarks.append("Long lists of levels are cut short here. tree.rules() gives them whole.")
    parts = *lines[:4], Text("\n".join(lines[4:])), *["", *remarks] * bool(remarks)
    return page(parts, lambda: leaf_table(model).iloc[:_MOST_IN_TABLE])


def leaf_table(model: TreeModel) -> pd.DataFrame:
    leaves = np.flatnonzero(model.nodes.splits.is_leaf)
    records = [{**_fit_record(model, i), "rule": rule(model, i)} for i in leaves.tolist()]
    return pd.DataFrame(records, index=pd.Index(leaves + 1, name="node"))


def rules(model: TreeModel) -> Text:
    return Text(
        "\n".join(
            f"[{i + 1}] {rule(model, i)}: {', '.join(fit_labels(model, i))}"
            for i in np.flatnonzero(model.nodes.splits.is_leaf).tolist()
        )
    )


def test_table(model: TreeModel, node: int) -> pd.DataFrame:
    log_p, adjusted = model.nodes.log_p[node], model.log_p_adjusted[node]
    columns = {
        "statistic": model.nodes.statistic[node],
        "p": np.exp(log_p),
        "p_adjusted": np.exp(adjusted),
        "log_p_adjusted": adjusted,
    }
    names = pd.Index([variable.name for variable in model.schema.variables], name="variable")
    return pd.DataFrame(columns, index=names, copy=True)


def _fit_record(model: TreeModel, node: int) -> dict[str, Any]:
    loglik = float(model.nodes.loglik[node])
    record: dict[str, Any] = {"n": size(model, node), **coefficients(model, node)}
    if model.leaves.shown_by_modes:
        directions, masses = zip(*model.modes[node], strict=True)
        record["modes"] = model.schema.unit.from_radians(directions).tolist()
        record["mode_masses"] = list(masses)
    return record | {"loglik": loglik}


def _record(model: TreeModel, node: int) -> dict[str, Any]:
    splits = model.nodes.splits
    record = {"id": node + 1, **_fit_record(model, node)}
    names = [variable.name for variable in model.schema.variables]
    if not np.isnan(model.nodes.log_p[node]).all():
        logs = {
            k: None if math.isnan(p) else float(p)
            for k, p in zip(names, model.log_p_adjusted[node], strict=True)
        }
        statistics = np.nan_to_num(model.nodes.statistic[node]).tolist()
        record["statistic"] = dict(zip(names, statistics, strict=True))
        record["p_adjusted"] = {k: None if p is None else math.exp(p) for k, p in logs.items()}
        record["log_p_adjusted"] = logs
    if splits.variable[node] < 0:
        return record
    variable = variable_of(model, node)
    record["variable"] = variable.name
    if variable.is_factor:
        record["left_levels"] = levels_of(model, node, left=True)
    if splits.on_missing(node):
        record["on_missing"] = True
    elif variable.kind == "numeric":
        cut = float(splits.bounds[node, 1])
        record["threshold"] = cut if variable.origin is None else variable.format(cut)
    elif variable.kind == "circular":
        record["arc"] = [*shown(splits.bounds[node], variable)]
    record["missing"] = "left" if splits.default_left[node] else "right"
    record["children"] = [child + 1 for child in splits.children(node)]
    return record


def to_dict(model: TreeModel) -> dict[str, Any]:
    schema = model.schema
    return {
        "formula": schema.formula,
        "family": model.family,
        **({"harmonics": model.harmonics} if model.harmonics else {}),
        "unit": schema.unit.argument,
        "n": schema.rows.used,
        "omitted": dict(schema.rows.omitted),
        "seconds": None,  # A slot for the time, left empty so that equal trees give equal output.
        "leaves": len(model.petals),
        "loglik": model.nodes.total_loglik,
        "df": model.nodes.total_df,
        "nodes": [_record(model, node) for node in range(len(model.nodes.splits))],
        "notes": [*map(str, model.notes)],
    }


def to_networkx(model: TreeModel) -> "nx.DiGraph":
    import networkx as nx

    whole = to_dict(model)
    records, whole["notes"] = whole.pop("nodes"), " ".join(model.notes)
    graph = nx.DiGraph(**{key: value for key, value in whole.items() if value is not None})
    graph.add_nodes_from((record["id"], record) for record in records)
    for record in records:
        for child, side in zip(record.get("children", ()), ("left", "right"), strict=False):
            words = condition(model, record["id"] - 1, child - 1)
            graph.add_edge(record["id"], child, side=side, label=words)
    return graph
