"""How a Markov chain moves over time, from the matrix of its rates.

A matrix exponential costs the cube of the number of states, whatever the time. Uniformisation costs one
sparse product for each tick of a Poisson clock that is as fast as the busiest state. The cheaper is used.
SciPy is imported late, which spares its memory to a site without compressors.
"""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

_TICK_COST = 20_000  # the cubed number of states whose exponential takes about as long as one tick
_LONGEST_WAY = 100  # ticks in which any state of a shop is reached, so that rare ones keep their digits

# A horizon is cut into panels that double in length, which follow a quick repair and a long horizon
# alike. Each is integrated by Boole's rule.
_PANELS = 17
_LENGTHS = 2.0 ** np.array([1 - _PANELS, *range(1 - _PANELS, 0)])
_INSTANTS = ((np.cumsum(_LENGTHS) - _LENGTHS)[:, None] + np.outer(_LENGTHS, np.linspace(0, 1, 5))).ravel()
WEIGHTS = np.outer(_LENGTHS, np.array([7, 32, 12, 32, 7]) / 90).ravel()


def mean_reward(rates: Array, reward: Array, horizon: float) -> Array:
    """From each state, the mean of exp(rates t) @ reward over the horizon."""
    from scipy.linalg import expm
    from scipy.special import pdtrc

    size, (expected, ticks) = len(reward), _ticks(rates, horizon)
    if ticks is None:
        block = np.zeros((size + 1, size + 1))  # the mean is a corner of one larger exponential
        block[:size, :size] = rates * horizon
        block[:size, size] = reward
        return np.array(expm(block)[:size, size])
    mean = np.zeros(size)
    for share, ahead in zip(pdtrc(np.arange(ticks), expected) / expected, _walk(rates, reward), strict=False):
        mean += share * ahead
    return mean


def chances_over(rates: Array, start: Array, groups: Array, horizon: float) -> Array:
    """A row for each instant that WEIGHTS weighs: the chance of each group (a column) of states."""
    from scipy.linalg import expm
    from scipy.special import gammaln, xlogy

    expected, ticks = _ticks(rates, horizon)
    if ticks is not None:
        by_tick = np.array([chances @ groups for chances in islice(_walk(rates.T, start), ticks)])
        counts, means = np.arange(ticks), expected * _INSTANTS[:, None]
        return np.array(np.exp(xlogy(counts, means) - means - gammaln(counts + 1)) @ by_tick)
    step, chances, rows = expm(rates * horizon * _LENGTHS[0] / 4), start, []
    for panel in range(_PANELS):
        if panel > 1:
            step = step @ step
        rows.append(chances)
        for _ in range(4):
            chances = chances @ step
            rows.append(chances)
    return np.array(rows) @ groups


def _ticks(rates: Array, horizon: float) -> tuple[float, int | None]:
    """The ticks expected within the horizon, and how many to follow: None if the exponential is cheaper."""
    expected = -float(rates.diagonal().min()) * horizon
    ticks = math.ceil(expected + 10 * math.sqrt(expected)) + _LONGEST_WAY
    return expected, ticks if expected > 0 and ticks * _TICK_COST < len(rates) ** 3 else None


def _walk(rates: Array, vector: Array) -> Iterator[Array]:
    """The vector after no tick, one tick, two ticks and so on."""
    from scipy.sparse import csr_array, eye_array

    tick = csr_array(rates) / -rates.diagonal().min() + eye_array(len(rates), format="csr")
    while True:
        yield vector
        vector = tick @ vector
