"""Version 2 has one schema and one kind of variable for all models, and notes on each."""

from typing import Any

import numpy as np

from circtrees.data import columns_of, quote
from circtrees.storage._arrays import array_bytes, decode_array, encode_array
from circtrees.storage.migrations._nodes import MOST_BYTES, Node, pop

_NOTHING = {"$array": "float64", "shape": [0], "values": []}
_NEW_IN_2: dict[str, Node] = {
    "bandwidth": {"notes": []},
    "kernel_density": {"notes": []},
    "profile_interval": {"notes": []},
    "likelihood_ratio_test": {"notes": []},
    "sample_test": {"notes": [], "correction": "", "corrected": None},
    "distribution_fit": {"design_effects": None, "dof": None},
    "trig_state": {"small_sample": False},
    "variable": {"levels": [], "learned": _NOTHING, "from_one": False, "origin": None},
    "forest_tree": {"strength": None},
    "unit": {"axial": False},
    "regression": {"dof": None},
    "regression_training": {"cluster": None},
    "bayes_inputs": {"slopes": None},
    "bayes_peaks": {"correlation": None},
    "bayes_regression_form": {"centre": None, "predictors": None},
    "schema": {
        "variables": [],
        "designs": [],
        "groups": [],
        "offset": None,
        "named": True,
        "memory": [],
    },
}
"""The values that a record of version 1 gets for the keys that it lacks."""


def _record(kind: str, /, **values: Any) -> Node:
    return {"$kind": kind, **_NEW_IN_2.get(kind, {}), **values}


def _schema(result: Node, designs: list[Node], offset: str | None = None, **more: Any) -> Node:
    """The schema of a result, which held its formula, response, unit and rows itself."""
    designs = [design for design in designs if design is not None]
    terms = [factor["text"] for design in designs for factor in design["factors"]]
    terms += [*filter(None, [offset]), *(group["by"]["text"] for group in more.get("groups", ()))]
    more["wrap"] = any([design.pop("wrap") for design in designs])  # noqa: C419
    more |= {"response": quote(result.pop("response")), **pop(result, "formula", "unit", "rows")}
    return _record("schema", designs=designs, offset=offset, inputs=columns_of(*terms), **more)


def _regression(result: Node, old: Node, **more: Any) -> Node:
    schema = _schema(result, [old["location"], old["shape"]], old["offset"], **more)
    return {"schema": schema, "link": "tan_half" if old["family"] == "vonmises" else "mean_vector"}


def _group_pool(pool: Node, terms: int) -> Node:
    """From estimates of intercepts and their errors to scores and information."""
    if max(map(array_bytes, arrays := pop(pool, "estimates", "errors").values())) >= MOST_BYTES:
        raise ValueError("a grouping has too many levels")
    estimates, errors = map(decode_array, arrays)
    values = {
        "scores": (estimates / errors**2)[:, None],
        "information": errors[:, None, None] ** -2,
        "places": np.outer([1, 0], np.arange(len(errors))),
        "overlaps": errors**-2,
        "nested": np.zeros((len(errors), terms)),
    }
    return _record("bayes_group_pool", **{key: encode_array(v) for key, v in values.items()})


def _posterior(node: Node) -> None:
    form = node["form"]
    if "specification" not in form:
        form["schema"] = _schema(node, [])
        return
    constant = _record("design", factors=[], terms=[], intercept=True)
    groups = []
    for group in form["groups"]:
        if text := group.pop("expression"):
            by = _record("variable", text=text, kind="categorical", levels=group["levels"])
            groups.append(_record("group_term", by=by, effects=constant, part=0, correlated=True))
        group |= {"effects": [group["name"]], "columns": [-1], "targets": [0], "correlated": True}
        group["pool"] = _group_pool(group["pool"], len(form["groups"]))
    form |= _regression(node, form.pop("specification"), groups=groups)


def _trig_regression(node: Node) -> None:
    basis = node["state"].pop("basis")
    texts = ((p["text"], p["unit"]["period"], p["order"]) for p in basis["predictors"])
    factors = [
        _record("variable", text="circular({}, {!r}, {})".format(*text), kind="circular")
        for text in texts
    ]
    design = _record("design", factors=factors, intercept=True, **pop(basis, "terms", "wrap"))
    node["state"]["schema"] = _schema(node, [design])


def _tree_model(node: Node) -> None:
    if design := node.pop("design"):
        del design["wrap"]
        node["schema"]["designs"] = [design]
    node |= {"notes": [], "link": "tan_half", "harmonics": None, "shape": None}
    arrays = node["nodes"]["coefficients"], node["nodes"]["splits"]["variable"]
    if node["family"] == "vonmises" and max(map(array_bytes, arrays)) < MOST_BYTES:
        from circtrees.tree import capped_notes

        coefficients, variable = map(decode_array, arrays)
        node["notes"] = capped_notes(coefficients[variable < 0, -1])


def _forest_model(node: Node) -> None:
    plain = _record("subforest", turn=None, **pop(node, "trees", "shrinkage"))
    whole = {"$array": "float64", "shape": [1], "values": [1.0]}
    node |= {"subforests": [plain], "shares": whole, "calibration": None}


def _estimator(node: Node) -> None:
    """A formula is told from a list of X's columns by its spelling, or by its default `missing`."""
    schema, parameters = node["model"]["schema"], dict(node["parameters"]["$dict"])
    calls = {"categorical": "C({})", "ordered": "ordered({})"}
    terms = [calls.get(v["kind"], "{}").format(v["text"]) for v in schema["variables"]]
    listed = f"{schema['response']} ~ " + " + ".join(map(quote, columns_of(*terms)))
    node["recipe"] = None
    if schema["named"] and (schema["formula"] != listed or parameters["missing"] == "drop"):
        per_row = {"$dict": [["offset", schema["offset"]]] if schema["offset"] else []}
        said = {key: schema[key] for key in ("formula", "response")}
        node["recipe"] = _record("recipe", terms=terms, per_row=per_row, **said)


def from_1(node: Node) -> Node:
    match node.get("$kind"):
        case "design_factor":
            plain = "circular" if node["text"].startswith("circular(") else "numeric"
            node |= {"$kind": "variable", "kind": "categorical" if node["levels"] else plain}
        case "variable":
            text, unit, _ = pop(node, "expression", "unit", "is_text").values()
            node["text"] = f"circular({text}, {unit['period']!r})" if unit else text
        case "regression":
            old = node.pop("specification")
            node |= {"family": old["family"], **_regression(node, old)}
        case "trig_regression":
            _trig_regression(node)
        case "tree_model":
            _tree_model(node)
        case "forest_model":
            _forest_model(node)
        case "tree" | "forest":
            _estimator(node)
        case "posterior":
            _posterior(node)
        case "leaf_posterior":
            node["form"]["rows"] = pop(node, "unit", "rows")["rows"]
    return _NEW_IN_2.get(node.get("$kind", ""), {}) | node
