"""The district index W, which ranks districts by how well their networks are laid out."""

from collections.abc import Sequence
from typing import NamedTuple

from reliad.models.errors import InputError


class Factors(NamedTuple):
    feeder_km: float
    backed_up_percent: float
    substations_per_feeder: float


EQUAL_WEIGHTS = Factors(1.0, 1.0, 1.0)
_MORE_IS_BETTER = (False, True, False)


def district_indices(districts: Sequence[Factors], weights: Factors = EQUAL_WEIGHTS) -> list[float]:
    """Each factor is scaled from 0 for the worst of these districts to 1 for the best."""
    if len(districts) < 2:
        raise InputError("the index compares districts with each other; give at least two")
    if min(weights) < 0 or sum(weights) <= 0:
        raise InputError("weights can't be negative, and at least one must be above zero")
    indices = [0.0] * len(districts)
    for values, weight, rising in zip(zip(*districts, strict=True), weights, _MORE_IS_BETTER, strict=True):
        low, high = min(values), max(values)
        for place, value in enumerate(values):
            share = (value - low) / (high - low) if high > low else 0.5  # all alike: neither best nor worst
            indices[place] += weight / sum(weights) * (share if rising else 1 - share)
    return indices
