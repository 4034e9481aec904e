"""Gaps in a rule base, and rules that can never fire.

Whether a rule fires depends only on which memberships are 0, which are 1 and which lie between. So one
value of each such pattern stands for all, and trying their combinations is a proof, not a sample.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from reliad.models.errors import InputError
from reliad.models.fuzzy.mamdani import RuleBase
from reliad.models.fuzzy.terms import Array, Variable

# Six inputs with five overlapping terms each come to about half of this.
MOST_COMBINATIONS = 1_000_000


class Findings(NamedTuple):
    gap: dict[str, float] | None  # values for which no rule fires
    dead_rules: list[int]  # from 0


def examine(base: RuleBase, variables: Mapping[str, Variable]) -> Findings:
    samples = [_representatives(variables[name]) for name in base.variables]
    if math.prod(map(len, samples)) > MOST_COMBINATIONS:
        raise InputError(
            f"its terms combine in more than {MOST_COMBINATIONS:,} ways, too many to check for gaps; "
            "split it into smaller rule bases"
        )
    # Each variable lies along an axis of its own, and broadcasting makes the combinations.
    axes = dict(zip(base.variables, np.ix_(*samples), strict=True))
    degrees = {name: variables[name].degrees_many(np.asarray(axis, float)) for name, axis in axes.items()}
    covered = np.zeros([len(each) for each in samples], dtype=bool)
    dead = []
    for place, rule in enumerate(base.rules):
        fires = rule.condition.degree_many(degrees) > 0
        covered |= fires
        if not fires.any():
            dead.append(place)
    if covered.all():
        return Findings(None, dead)
    where = np.unravel_index(covered.argmin(), covered.shape)
    gap = {name: float(each[at]) for name, each, at in zip(base.variables, samples, where, strict=True)}
    return Findings(gap, dead)


def _representatives(variable: Variable) -> Array:
    # Midpoints come first: an example from the middle of a gap is clearer than one from its edge.
    points = np.concatenate([(variable.points[:-1] + variable.points[1:]) / 2, variable.points])
    degrees = np.array(variable.degrees_many(points))
    _, first = np.unique((degrees > 0).astype(int) + (degrees >= 1), axis=1, return_index=True)
    return np.sort(points[first])
