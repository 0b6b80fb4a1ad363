"""What a tree keeps of its von Mises leaves, so that its summary can judge their shape."""

import math

import numpy as np

from circtrees._jit import jit
from circtrees._types import FloatArray, IntArray
from circtrees.inference import SHAPE_HARMONICS, ShapeSums
from circtrees.tree.growth._nodes import FittedNodes
from circtrees.tree.growth._training import Training


@jit
def _add_harmonics(theta: FloatArray, weights: FloatArray, leaf: IntArray, out: FloatArray) -> None:
    for i in range(len(theta)):
        power, turn = complex(weights[i]), complex(math.cos(theta[i]), math.sin(theta[i]))
        for k in range(SHAPE_HARMONICS):
            power *= turn
            out[leaf[i], 2 * k] += power.real
            out[leaf[i], 2 * k + 1] += power.imag


def shape_sums(
    nodes: FittedNodes, leaf: IntArray, training: Training, design_effect: float
) -> ShapeSums:
    sums, is_leaf = np.zeros((len(nodes.weight), 2 * SHAPE_HARMONICS)), nodes.splits.is_leaf
    _add_harmonics(np.array(training.theta), np.array(training.weights), leaf, sums)
    weight = nodes.weight[is_leaf]
    return ShapeSums(weight / design_effect, sums[is_leaf] / weight[:, None], training.step)
