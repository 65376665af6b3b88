"""A small neural network in NumPy whose results do not depend on threads or on how rows are grouped."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from invcore.arrays import Floats, Ints

HIDDEN = (64, 48)
BLOCK = 32
"""Rows per matrix product in training: too few for BLAS to start threads, which could reorder sums."""
BATCH = 12 * BLOCK
LEARNING_RATE = 0.005
WEIGHT_DECAY = 0.1


@dataclass(frozen=True)
class Network:
    """Rectified layers on standardised inputs. A layer's last row is its bias."""

    inputs: Floats
    """Four rows: each input's least and greatest value in training, its mean, and its inverse scatter."""
    layers: tuple[Floats, ...]

    def __call__(self, features: Floats) -> Floats:
        """A row of outputs per row of features."""
        # One product per row, so that a row's rounding cannot depend on its neighbours.
        return _forward(self.layers, _standardise(features, self.inputs)[:, None])[-1][:, 0]


def train(features: Floats, outputs: int, gradient: Callable[[Floats, Ints], Floats], steps: int) -> Network:
    """Descend by AdamW from outputs of 0. `gradient(outputs, rows)` is the loss's slope on those rows."""
    random = np.random.default_rng(0)
    scatter = features[:: len(features) // 20_000 + 1].std(axis=0, dtype=np.float64)
    summary = [features.min(axis=0), features.max(axis=0), features.mean(axis=0, dtype=np.float64)]
    inputs = np.stack([*summary, 1 / np.maximum(scatter, 0.2)]).astype(np.float32)
    features = _standardise(features, inputs)
    layers = tuple(
        (random.standard_normal((before + 1, after)) / np.sqrt(before)).astype(np.float32)
        for before, after in pairwise((features.shape[1], *HIDDEN, outputs))
    )
    layers[-1][:] = 0
    momentum, energy = ([np.zeros_like(layer) for layer in layers] for _ in range(2))
    order = random.permutation(len(features))
    for step in range(1, steps + 1):
        rows = order[np.arange(step * BATCH, (step + 1) * BATCH) % len(order)]
        values = _forward(layers, features[rows].reshape(-1, BLOCK, features.shape[1]))
        slope = (
            np.ascontiguousarray(gradient(values[-1].reshape(BATCH, -1), rows)).reshape(values[-1].shape)
            / BATCH
        )
        rate = LEARNING_RATE * min(step / 30, 1) * (1 - step / (steps + 1))
        for depth in reversed(range(len(layers))):
            layer, below = layers[depth], values[depth]
            change = np.vstack([(below.transpose(0, 2, 1) @ slope).sum(axis=0), slope.sum(axis=(0, 1))])
            if depth:
                slope = (slope @ np.ascontiguousarray(layer[:-1].T)) * (below > 0)
            momentum[depth] += 0.1 * (change - momentum[depth])
            energy[depth] += 0.01 * (np.square(change) - energy[depth])
            layer *= 1 - rate * WEIGHT_DECAY
            layer -= rate * momentum[depth] / (np.sqrt(energy[depth] / (1 - 0.99**step)) + 1e-6)
    return Network(inputs, layers)


def _standardise(features: Floats, inputs: Floats) -> Floats:
    least, greatest, mean, inverse_scatter = inputs
    standard: Floats = (np.clip(features, least, greatest) - mean) * inverse_scatter
    return standard


def _forward(layers: tuple[Floats, ...], features: Floats) -> list[Floats]:
    values = [features]
    for layer in layers:
        value = values[-1] @ layer[:-1] + layer[-1]
        values.append(value if layer is layers[-1] else np.maximum(value, 0))
    return values
