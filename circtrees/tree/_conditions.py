"""A split's two sides in words."""

import math
from typing import cast

from circtrees.angles import Unit
from circtrees.data import Variable
from circtrees.tree._arcs import common, shown
from circtrees.tree._tree_model import TreeModel


def variable_of(model: TreeModel, node: int) -> Variable:
    return model.schema.variables[model.nodes.splits.variable[node]]


def levels_of(model: TreeModel, node: int, *, left: bool) -> list[str]:
    """The levels of a factor that a node saw and sends to one side."""
    splits, variable = model.nodes.splits, variable_of(model, node)
    low, high = splits.bounds[node]
    if variable.kind == "ordered" or splits.on_missing(node):
        return [level for code, level in enumerate(variable.levels) if (code <= high) == left]
    entries = splits.levels[int(low) : int(high)]
    return [variable.levels[entry >> 1] for entry in entries if entry & 1 == left]


def _arc_text(model: TreeModel, node: int, left: bool) -> str:
    """Below other splits of the same variable, it is what they leave of this side."""
    splits, variable = model.nodes.splits, variable_of(model, node)
    sides, child = [], splits.children(node)[not left]
    while (above := int(model.parent[child])) >= 0:
        if splits.variable[above] == splits.variable[node] and not splits.on_missing(above):
            low, high = splits.bounds[above]
            sides.append((low, high) if child == above + 1 else (high, low))
        child = above
    arcs = sides[:1]
    for side in sides[1:]:
        arcs = common(arcs, side, cast(Unit, variable.unit).period)
    word = "in"
    if len(sides) == 1 or not arcs:  # An older file's arc may be a single point.
        word, arcs = "in" if left else "outside", [tuple(splits.bounds[node])]
    ends = (map(variable.format, shown(arc, variable)) for arc in arcs)
    return f"{word} " + " or ".join("[{}, {}]".format(*pair) for pair in ends)


def branch(model: TreeModel, node: int, *, left: bool, most_levels: float = math.inf) -> str:
    """What a row's value must be to go to one side of a node, such as `≤ 3.5` or `in {a, b}`."""
    splits, variable = model.nodes.splits, variable_of(model, node)
    if splits.on_missing(node):
        return "is not missing" if left else "is missing"
    takes_missing = splits.has_missing[node] and splits.default_left[node] == left
    if variable.kind == "categorical":
        levels = levels_of(model, node, left=left)
        if not levels:
            return "is missing"
        if len(levels) > most_levels:
            listed = int(most_levels) - 1
            levels = [*levels[:listed], f"… {len(levels) - listed} more"]
        text = f"= {levels[0]}" if len(levels) == 1 else "in {" + ", ".join(levels) + "}"
    elif variable.kind == "circular":
        text = _arc_text(model, node, left)
    else:
        text = f"{'≤' if left else '>'} {variable.format(splits.bounds[node, 1])}"
    return f"{text} or missing" if takes_missing else text


def condition(model: TreeModel, parent: int, child: int, most_levels: float = math.inf) -> str:
    """The condition on the edge from `parent` to `child`, with the variable's name."""
    side = branch(model, parent, left=child == parent + 1, most_levels=most_levels)
    return f"{variable_of(model, parent).name} {side}"


def rule(model: TreeModel, node: int) -> str:
    """The conditions from the root down to a node, less those that a later one implies."""
    splits = model.nodes.splits
    conditions: list[str] = []
    narrowed: set[tuple[int, bool]] = set()
    seen, missing = set(), set()
    while (above := int(model.parent[node])) >= 0:
        j, kind, left = (
            int(splits.variable[above]),
            variable_of(model, above).kind,
            node == above + 1,
        )
        if splits.on_missing(above):
            implied = j in seen
            missing |= set() if left else {j}
        else:
            key = j, left or kind in ("categorical", "circular")
            implied = j in missing or key in narrowed
            narrowed.add(key)
        if not implied:
            conditions.append(condition(model, above, node))
        seen.add(j)
        node = above
    return " and ".join(reversed(conditions)) or "all rows"
