"""A small network of rectified layers, trained with Adam on the cross-entropy.

It has only sums, products, quotients and roots, each in a fixed order. A BLAS would be quicker,
but its order of adding depends on the processor, and training magnifies the last digit.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

import numpy as np

from mmw_gym.numerics._jit import kernel
from mmw_gym.prediction._features import softmax

_BATCH = 64
_MOMENTUM, _SMOOTHING = 0.9, 0.999  # Adam's two betas


class Network:
    """Each layer is one matrix, whose last row is its bias."""

    def __init__(self, sizes: Sequence[int]) -> None:
        # NumPy keeps a bit generator's stream the same in every version, but not a distribution's.
        self._bits = np.random.PCG64(0)
        self.layers = []
        for inputs, outputs in itertools.pairwise(sizes):
            uniform = self._bits.random_raw((inputs + 1, outputs)) / 2.0**63 - 1
            uniform[-1] = 0
            self.layers.append((uniform * math.sqrt(3 / inputs)).astype(np.float32))

    def logits(self, features: np.ndarray) -> np.ndarray:
        return self._activations(features)[-1]

    def gradients(self, features: np.ndarray, labels: np.ndarray) -> list[np.ndarray]:
        """Of the mean cross-entropy, by each layer."""
        *activations, logits = self._activations(features)
        error = (softmax(logits) - labels) / len(features)
        gradients = []
        for layer, below in zip(self.layers[::-1], activations[::-1], strict=True):
            gradients.append(np.vstack([_product(below.T, error), error.sum(axis=0)]))
            if layer is not self.layers[0]:
                error = _product(error, layer[:-1].T) * (below > 0)
        return gradients[::-1]

    def train(
        self, features: np.ndarray, labels: np.ndarray, steps: int, rate: float, decay: float
    ) -> None:
        """The learning `rate` falls evenly to zero. `decay` shrinks the weights, as in AdamW."""
        moments = [np.zeros((2, layer.size), np.float32) for layer in self.layers]
        unseen_mean = 1.0  # the weights that Adam's two averages still give to their start
        unseen_square = 1.0
        for step, batch in zip(range(steps), self._batches(len(features)), strict=False):
            unseen_mean *= _MOMENTUM
            unseen_square *= _SMOOTHING
            pace = rate * (1 - step / steps)
            stride = np.float32(pace * math.sqrt(1 - unseen_square) / (1 - unseen_mean))
            kept = np.float32(1 - pace * decay)
            gradients = self.gradients(features[batch], labels[batch])
            for layer, gradient, own in zip(self.layers, gradients, moments, strict=True):
                _adam_step(layer.reshape(-1), gradient.reshape(-1), own[0], own[1], stride, kept)

    def _activations(self, features: np.ndarray) -> list[np.ndarray]:
        """The input of each layer, and then the logits."""
        activations = [features]
        for layer in self.layers:
            sums = _product(activations[-1], layer[:-1]) + layer[-1]
            activations.append(sums if layer is self.layers[-1] else np.maximum(sums, 0))
        return activations

    def _batches(self, examples: int) -> Iterator[np.ndarray]:
        while True:
            order = np.argsort(self._bits.random_raw(examples), kind="stable")
            yield from np.array_split(order, batches_per_epoch(examples))


def batches_per_epoch(examples: int) -> int:
    return max(examples // _BATCH, 1)


def _product(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    product = np.zeros((len(left), right.shape[1]), np.float32)
    _add_product(np.ascontiguousarray(left), np.ascontiguousarray(right), product)
    return product


@kernel
def _add_product(left: np.ndarray, right: np.ndarray, product: np.ndarray) -> None:
    """Row by row, which vectorises without changing the order of any sum."""
    for row in range(len(left)):
        sums = product[row]
        for inner in range(len(right)):
            factor = left[row, inner]
            if factor != 0:
                terms = right[inner]
                for column in range(len(sums)):
                    sums[column] += factor * terms[column]


@kernel
def _adam_step(
    weights: np.ndarray,
    gradient: np.ndarray,
    mean: np.ndarray,
    square: np.ndarray,
    stride: np.float32,
    kept: np.float32,
) -> None:
    for index in range(len(weights)):
        slope = gradient[index] + np.float32(1e-15)  # or an idle unit's averages become denormal
        mean[index] += np.float32(1 - _MOMENTUM) * (slope - mean[index])
        square[index] += np.float32(1 - _SMOOTHING) * (slope * slope - square[index])
        move = stride * mean[index] / (np.sqrt(square[index]) + np.float32(1e-8))
        weights[index] = kept * weights[index] - move
