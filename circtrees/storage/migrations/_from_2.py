"""Version 3 has one record of the rows' dependence, one of a test, and a kind for each note."""

import itertools
import math

import numpy as np

from circtrees._types import FloatArray
from circtrees.data import are_counts
from circtrees.inference import ratio_fields
from circtrees.report import PValue, joined
from circtrees.storage._arrays import array_bytes, decode_array, encode_array
from circtrees.storage.migrations._nodes import MOST_BYTES, Node, pop


def _dependence(node: Node, sampling: bool) -> Node:
    own = pop(node, "theta", "weights") | {"cluster": node.pop("cluster", None)}
    return {"$kind": "dependence", "sampling": sampling, "crossed": None, **own}


def _covariance(node: Node) -> Node:
    own = {"matrix": node.pop("covariance"), "design_effects": node.pop("design_effects", None)}
    return {"$kind": "covariance", "dof": node.pop("dof"), "small_sample": False, **own}


def _unpacked(array: Node) -> FloatArray:
    if array_bytes(array) >= MOST_BYTES:
        raise ValueError("a fit has too many rows")
    return decode_array(array)


def _regression_training(node: Node) -> None:
    """The type of the weights was not kept. Sampling weights were scaled to average one."""
    weights = _unpacked(node["weights"])
    if weights.shape == (1,):
        node["weights"] = encode_array(np.broadcast_to(weights, _unpacked(node["theta"]).shape))
    sampling = not are_counts(weights) and math.isclose(weights.mean(), 1)
    node["dependence"] = _dependence(node, sampling)


def _likelihood_ratio(node: Node) -> None:
    node |= ratio_fields(node["loglik"], node["null_loglik"], node["df"])
    if count := node.pop("n_boot"):
        node |= PValue((node["n_extreme"] + 1) / (count + 1), "bootstrap samples", count).fields()
    if (corrected := node.pop("corrected", None)) is not None:
        node |= {"pvalue": corrected, "pvalue_method": "a correction of the chi-squared test"}


def _goodness_of_fit(node: Node) -> None:
    causes = ["the estimated parameters", *["rounding"] * (node["step"] is not None)]
    causes += ["sampling weights"] * node.pop("sampling") + ["clusters"] * bool(node["n_clusters"])
    node["pvalue_method"] = f"the large-sample distribution, allowing for {joined(causes)}"
    node["title"] = f"Goodness of fit of the {node['model']}"
    node |= {"null": "the model has the right shape", "n_resamples": 0}


def from_2(node: Node) -> Node:
    """Fits keep the information criteria, intervals and forecasts that they were saved with."""
    match kind := node["$kind"]:
        case "distribution_fit":
            node["dependence"] = _dependence(node, node["design_effects"] is not None)
            node["errors"] = _covariance(node)
        case "mixture_fit":
            node["dependence"] = _dependence(node, node.pop("sampling"))
            node["errors"] = _covariance(node)
            del node["design_effect"]
        case "regression_training":
            _regression_training(node)
        case "trig_state":
            node["dependence"] = _dependence(node, not are_counts(_unpacked(node["weights"])))
        case "regression":
            node |= {"design_effect": 1.0, "small_sample": False, "linear": None}
        case "tree_model":
            node |= {"design_effect": 1.0, "mixes_gaps": False}
        case "forest_model":
            node["mixes_gaps"] = False
        case "variable":
            node["constant"] = False
        case "forest_training":
            node |= {"sampling": False, "crossed": None}  # A grown forest reads neither.
        case "kernel_density":
            node["clustered"] = None
        case "likelihood_ratio_test" | "sample_test":
            _likelihood_ratio(node)
        case "goodness_of_fit":
            _goodness_of_fit(node)
        case "correlation":
            node["statistic"] = node.pop("estimate")
    for key in {"notes", "remarks"} & node.keys():
        # A fit of one distribution had at most a note on a limit, and one on its convergence.
        kinds = ("limit" if kind == "distribution_fit" else f"saved:{i}" for i in itertools.count())
        node[key] = [
            {"$note": k, "text": str(text)} for k, text in zip(kinds, node[key], strict=False)
        ]
    return node
