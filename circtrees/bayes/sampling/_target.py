"""A model's log density and gradient, compiled once for each kind of model and then reused.

Compiling costs more than most fits. So all that depends only on the data is computed beforehand
and fed in, which also takes it out of every gradient, and equal graphs share one function.
"""

import math
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
from pymc.logprob.transforms import CircularTransform
from pymc.model.core import ValueGradFunction
from pytensor.compile import Mode, SharedVariable
from pytensor.graph import clone_replace, graph_replace, vectorize_graph
from pytensor.graph.basic import equal_computations
from pytensor.graph.traversal import toposort

from circtrees._types import BoolArray, FloatArray
from circtrees.bayes.models._spec import Point

INTERPRETED = Mode(linker="py", optimizer=None)


def in_double_precision() -> Any:
    """A context in which PyTensor works in float64, whatever the user's `floatX`.

    Modes, curvatures and sums over a million rows all need more digits than float32 has.
    """
    return pytensor.config.change_flags(floatX="float64")


def evaluate(outputs: Sequence[Any]) -> list[Any]:
    """The values of graphs that are needed once, and so are not worth compiling."""
    with np.errstate(all="ignore"):
        return pytensor.function([], list(outputs), mode=INTERPRETED)()


def _fixed_parts(output: Any, inputs: list[Any]) -> list[Any]:
    """The largest parts of a graph that depend on its data and on none of `inputs`."""
    moving = set(inputs)
    fed: set[Any] = set()
    nodes = list(toposort([output]))
    for node in nodes:
        if any(v in moving for v in node.inputs):
            moving.update(node.outputs)
        elif any(v in fed or isinstance(v, SharedVariable) for v in node.inputs):
            # Shapes stay in the graph, where the optimiser can reason about them.
            is_float = all(getattr(v, "dtype", "") == "float64" for v in node.outputs)
            (fed if is_float else moving).update(node.outputs)
    used = (v for node in nodes if node.outputs[0] in moving for v in node.inputs)
    return list(dict.fromkeys(v for v in used if v in fed or isinstance(v, SharedVariable)))


class Layout:
    """Where each free variable of a model lies in the sampler's unconstrained vector."""

    def __init__(self, model: pm.Model, example: Point) -> None:
        self.model = model
        self.shapes = [np.shape(example[rv.name]) for rv in model.free_RVs]
        self.ends = np.cumsum([0, *map(math.prod, self.shapes)]).tolist()
        self.size: int = self.ends[-1]
        self.transforms = [model.rvs_to_transforms[rv] for rv in model.free_RVs]
        circular = [isinstance(transform, CircularTransform) for transform in self.transforms]
        self.periodic: BoolArray = np.repeat(circular, np.diff(self.ends))

    def split(self, vectors: Any) -> dict[Any, Any]:
        """Each value variable's part of the last axis, as tensors."""
        pieces = {}
        for i, (rv, shape) in enumerate(zip(self.model.free_RVs, self.shapes, strict=True)):
            piece = vectors[..., slice(*self.ends[i : i + 2]) if shape else self.ends[i]]
            if len(shape) > 1:
                piece = piece.reshape((*vectors.type.shape[:-1], *shape))
            pieces[self.model.rvs_to_values[rv]] = piece
        return pieces

    def unconstrain(self, points: Sequence[Point]) -> FloatArray:
        """One vector for each point, with NaN where a prior rules its value out."""
        outputs = []
        for rv, transform in zip(self.model.free_RVs, self.transforms, strict=True):
            values = pt.constant(np.array([point[rv.name] for point in points], dtype=float))
            outputs.append(transform.forward(values, *rv.owner.inputs) if transform else values + 0)
        vectors = np.hstack([values.reshape(len(points), -1) for values in evaluate(outputs)])
        return np.where(np.isfinite(vectors), vectors, np.nan)

    def constrain(self, vectors: FloatArray) -> dict[str, FloatArray]:
        """Every free and derived variable, for each row of `vectors`."""
        variables = [*self.model.free_RVs, *self.model.deterministics]
        values = self.evaluate(self.model.replace_rvs_by_values(variables), vectors)
        return {v.name: x for v, x in zip(variables, values, strict=True)}

    def evaluate(self, graphs: Sequence[Any], vectors: FloatArray) -> list[FloatArray]:
        """Graphs of the value variables, for each row of `vectors`."""
        values = evaluate(vectorize_graph(list(graphs), self.split(pt.constant(vectors))))
        return [
            np.array(np.broadcast_to(x, (len(vectors), *x.shape[x.ndim - graph.ndim :])))
            for graph, x in zip(graphs, values, strict=True)
        ]

    def substituted(self, graph: Any, vector: Any) -> Any:
        """A graph of the value variables as one of `vector`."""
        pieces = self.split(vector)
        if all(value.dtype == "float64" for value in pieces):
            return graph_replace(graph, pieces, strict=False)
        # A user's prior was made in single precision, so the graph is rebuilt in double.
        shaped = {v: pt.specify_shape(x, v.type.shape) if v.ndim else x for v, x in pieces.items()}
        return clone_replace(graph, shaped, rebuild_strict=False)

    def log_density(self, vector: Any, jacobian: Any) -> Any:
        """The log density of `vector`, with `jacobian` times the transforms' correction."""
        logp = self.model.logp(jacobian=False)
        for rv, transform in zip(self.model.free_RVs, self.transforms, strict=True):
            if transform is not None:
                value = self.model.rvs_to_values[rv]
                logp += jacobian * transform.log_jac_det(value, *rv.owner.inputs).sum()
        return self.substituted(logp, vector)


@dataclass(frozen=True, eq=False)
class Frame:
    """Coordinates z of the unconstrained vector `centre + root z`.

    `root` may cover only the leading coordinates; the others keep their own scale.
    """

    centre: FloatArray
    root: FloatArray

    def offset(self, z: FloatArray) -> FloatArray:
        dense = len(self.root)
        return np.concatenate([z[..., :dense] @ self.root.T, z[..., dense:]], axis=-1)

    def inverse(self) -> "Frame":
        """A frame whose `offset` undoes this one's."""
        return Frame(self.centre, np.linalg.inv(self.root).astype(float))


@dataclass(frozen=True, eq=False)
class Target:
    """The compiled log density and gradient, in a frame that can be moved."""

    inputs: list[Any]
    logp: Any
    slots: list[Any]
    """One shared variable for each input but the first, which is the position."""
    function: Any

    def move_to(self, frame: Frame) -> None:
        centre, root = self.slots[:2]
        centre.set_value(frame.centre)
        root.set_value(frame.root)

    def graph(self, z: Any) -> Any:
        """The log density of `z` in the present frame, with the data built in."""
        position, *others = self.inputs
        data = {v: pt.constant(s.get_value()) for v, s in zip(others, self.slots, strict=True)}
        return graph_replace(self.logp, {position: z, **data}, strict=False)

    def __call__(self, z: FloatArray) -> tuple[float, FloatArray]:
        with np.errstate(all="ignore"):
            logp, gradient = self.function(np.ascontiguousarray(z))
        if not (np.isfinite(logp) and np.isfinite(gradient).all()):
            return -math.inf, np.zeros(len(z))
        return float(logp), gradient.copy()


_COMPILED: deque[Target] = deque(maxlen=32)
_IN_USE = threading.RLock()


def _compile(inputs: list[Any], logp: Any, values: list[Any], size: int) -> Target:
    for known in _COMPILED:
        same = [v.type for v in known.inputs] == [v.type for v in inputs]
        if same and equal_computations([known.logp], [logp], known.inputs, inputs):
            return known
    position, *others = inputs
    slots = [pytensor.shared(x, shape=v.type.shape) for v, x in zip(others, values, strict=True)]
    cost = clone_replace(logp, dict(zip(others, slots, strict=True)))
    start = {position.name: np.zeros(size)}
    function = ValueGradFunction(
        [cost], [position], initial_point=start, ravel_inputs=True, trust_input=True
    )
    function.set_extra_values({})
    _COMPILED.append(Target(inputs, logp, slots, function))
    return _COMPILED[-1]


@contextmanager
def compiled(layout: Layout, dense: int, *, jacobian: bool) -> Iterator[Target]:
    """Borrow the function for this kind of model, loaded with this model's data."""
    z = pt.tensor("z", shape=(layout.size,), dtype="float64")
    settings = [pt.dvector("centre"), pt.dmatrix("root"), pt.dscalar("jacobian")]
    centre, root, switch = settings
    offset = root @ z if dense == layout.size else pt.concatenate([root @ z[:dense], z[dense:]])
    logp = layout.log_density(centre + offset, switch)
    fixed = _fixed_parts(logp, [z, *settings])
    stand_ins = [part.type() for part in fixed]
    logp = clone_replace(logp, dict(zip(fixed, stand_ins, strict=True)))
    values = [np.zeros(layout.size), np.eye(dense), np.array(float(jacobian))]
    values += [np.asarray(value) for value in evaluate(fixed)]
    # Once it has freed a block this large, glibc keeps the gradient's temporaries on its heap.
    # Otherwise it hands them back after every step, and page faults take most of the time.
    np.empty(30 << 20, dtype=np.uint8)
    with _IN_USE:
        found = _compile([z, *settings, *stand_ins], logp, values, layout.size)
        for slot, value in zip(found.slots, values, strict=True):
            slot.set_value(value)
        try:
            yield found
        finally:
            for slot in found.slots:  # The function is kept; the user's data is not.
                slot.set_value(np.zeros([length or 0 for length in slot.type.shape], slot.dtype))
