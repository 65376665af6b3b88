"""Small multilayer perceptrons in NumPy, whose results depend on neither threads nor the grouping of rows.

It knows nothing of demand: `corrections` gives its inputs and outputs their meaning, and `training` its loss.
"""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np

from invcore.arrays import Floats, Ints
from invcore.forecasting.parameters import NETWORK


@dataclass(frozen=True)
class Network:
    """An ensemble whose members have hidden layers of rectified linear units, and a linear output layer.

    Training is chaotic: a rounding error leads a member to other weights. Their mean moves much less.
    """

    inputs: Floats
    """Four rows: each input's least and greatest value in training, its mean, and 1 / its deviation."""
    layers: tuple[Floats, ...]
    """Each layer's weights as [members, inputs and then the bias, units]."""

    def __call__(self, features: Floats) -> Floats:
        """A row of outputs per row of features: the mean of the members'."""
        # Each row gets a matrix product of its own, so that its rounding cannot depend on its neighbours.
        standard = _standardise(features, self.inputs)[:, None]
        members = [forward(layers, standard)[-1][:, 0] for layers in zip(*self.layers, strict=True)]
        mean: Floats = np.mean(members, axis=0)
        return mean

    def widened(self, inputs: int, outputs: int) -> "Network":
        """The same network, ignoring further inputs and giving 0 for further outputs."""
        first, *hidden, last = self.layers
        added = inputs - self.inputs.shape[1]
        first = np.insert(first, [-1] * added, 0, axis=1)
        last = np.pad(last, ((0, 0), (0, 0), (0, outputs - last.shape[2])))
        return Network(np.pad(self.inputs, ((0, 0), (0, added))), (first, *hidden, last))


def forward(layers: tuple[Floats, ...], features: Floats) -> list[Floats]:
    """The features and then each layer's activations, all with the axes (block, row, unit)."""
    activations = [features]
    for layer in layers:
        weighted = activations[-1] @ layer[:-1]
        weighted += layer[-1]
        activations.append(weighted if layer is layers[-1] else np.maximum(weighted, 0, out=weighted))
    return activations


def backpropagate(layers: tuple[Floats, ...], activations: list[Floats], by_output: Floats) -> list[Floats]:
    """The gradient of a loss by each layer's weights, given its gradient by the last of `activations`.

    Rumelhart, Hinton and Williams (1986), "Learning representations by back-propagating errors".
    """
    gradients: list[Floats] = []
    for depth in reversed(range(len(layers))):
        below = activations[depth]
        by_weight = (below.transpose(0, 2, 1) @ by_output).sum(axis=0)
        gradients.append(np.vstack([by_weight, by_output.sum(axis=(0, 1))]))
        if depth:
            by_output = (by_output @ np.ascontiguousarray(layers[depth][:-1].T)) * (below > 0)
    return gradients[::-1]


def fit_network(
    features: Floats, output_count: int, loss_gradient: Callable[[Floats, Ints], Floats]
) -> Network:
    """Trains a network whose outputs start at 0. The seeds are fixed, so the same data give the same weights.

    The optimiser is Adam (Kingma and Ba, 2015, "Adam: a method for stochastic optimization") with the weight
    decay of AdamW (Loshchilov and Hutter, 2019, "Decoupled weight decay regularization"). Unlike theirs, the
    first moment is not corrected for its bias, which only lengthens the warm-up.

    Args:
        features: A row per example.
        output_count: The width of the last layer.
        loss_gradient: Takes the outputs for some examples and the examples' rows, and returns the gradient of
            each example's loss by its outputs.
    """
    inputs = _input_statistics(features)
    # An input that never varies teaches nothing, and is left out to save time.
    used = inputs[1] > inputs[0]
    standard = np.ascontiguousarray(_standardise(features, inputs)[:, used])
    with ThreadPoolExecutor(NETWORK.members) as threads:
        members = threads.map(
            partial(_fit_member, standard, output_count, loss_gradient), range(NETWORK.members)
        )
    first, *others = map(np.stack, zip(*members, strict=True))
    wide = np.zeros((len(first), len(used) + 1, first.shape[2]), np.float32)
    wide[:, np.append(used, True)] = first
    return Network(inputs, (wide, *others))


def _fit_member(
    features: Floats,
    output_count: int,
    loss_gradient: Callable[[Floats, Ints], Floats],
    seed: int,
) -> tuple[Floats, ...]:
    random = np.random.default_rng(seed)
    layers = tuple(
        (random.standard_normal((before + 1, after)) / np.sqrt(before)).astype(np.float32)
        for before, after in pairwise((features.shape[1], *NETWORK.hidden_units, output_count))
    )
    layers[-1][:] = 0
    first_moments, second_moments = ([np.zeros_like(layer) for layer in layers] for _ in range(2))
    blocks = np.clip(len(features) // (NETWORK.steps_per_epoch * NETWORK.block_rows), *NETWORK.batch_blocks)
    order, batch = random.permutation(len(features)), int(blocks) * NETWORK.block_rows
    steps = NETWORK.epochs * len(features) // batch + NETWORK.extra_steps
    for step in range(1, steps + 1):
        rows = order[np.arange(step * batch, (step + 1) * batch) % len(order)]
        activations = forward(layers, features[rows].reshape(-1, NETWORK.block_rows, features.shape[1]))
        outputs = activations[-1]
        by_output = np.ascontiguousarray(loss_gradient(outputs.reshape(batch, -1), rows))
        gradients = backpropagate(layers, activations, by_output.reshape(outputs.shape) / batch)

        rate = NETWORK.learning_rate * min(step / NETWORK.warmup_steps, 1) * (1 - step / (steps + 1))
        bias_correction = 1 - (1 - NETWORK.second_moment_gain) ** step
        for layer, gradient, first, second in zip(
            layers, gradients, first_moments, second_moments, strict=True
        ):
            first += NETWORK.first_moment_gain * (gradient - first)
            second += NETWORK.second_moment_gain * (np.square(gradient) - second)
            layer *= 1 - rate * NETWORK.weight_decay
            layer -= rate * first / (np.sqrt(second / bias_correction) + NETWORK.epsilon)
    return layers


def _input_statistics(features: Floats) -> Floats:
    deviation = features[:: len(features) // NETWORK.deviation_rows + 1].std(axis=0, dtype=np.float64)
    summary = [features.min(axis=0), features.max(axis=0), features.mean(axis=0, dtype=np.float64)]
    return np.stack([*summary, 1 / np.maximum(deviation, NETWORK.least_deviation)]).astype(np.float32)


def _standardise(features: Floats, inputs: Floats) -> Floats:
    """Clips to the range seen in training, so that the network never extrapolates along one input."""
    least, greatest, mean, inverse_deviation = inputs
    standard: Floats = (np.clip(features, least, greatest) - mean) * inverse_deviation
    return standard
