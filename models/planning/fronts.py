"""Cost-reliability fronts, built gate by gate, which see past the local optima that trap a gradient.

A front lists the plans for one gate that no cheaper plan beats, thinned to a fixed number. Joining fronts
is right only for parts that share nothing, so whatever is used twice is held at a given plan. The results
are starting points: the exact diagram has the last word on each.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from reliad.models.faulttree.diagram import Floats, Indices
from reliad.models.faulttree.formula import Formula, Gate, any_of, gates_of, walk
from reliad.models.planning.problem import Problem

# Denser towards a full repair, where each step divides a redundant group's failure probability.
_SHARES = np.array([0, 0.15, 0.3, 0.45, 0.6, 0.72, 0.82, 0.9, 0.96, 0.99, 1])
_FEWEST_POINTS, _MOST_POINTS = 64, 320


@dataclass(frozen=True, eq=False)
class Front:
    """Sorted by cost. A point is an element's share, or a choice of one point from each of two fronts."""

    costs: Floats
    fails: Floats
    works: Floats
    elements: int = 0
    leaf: tuple[int, Floats] | None = None
    sources: tuple[tuple["Front", Indices], ...] = ()

    def apply(self, point: int, shares: Floats) -> Floats:
        """`shares` with this point's repairs put in."""
        shares = shares.copy()
        stack = [(self, point)]
        while stack:
            front, at = stack.pop()
            if front.leaf:
                shares[front.leaf[0]] = front.leaf[1][at]
            stack += ((source, int(chosen[at])) for source, chosen in front.sources if source.elements)
        return shares


def shared_parts(problem: Problem) -> set[Formula]:
    """The gates and events that are used more than once, in one system or in several, and all under them."""
    uses: Counter[Formula] = Counter()
    gates = [gate for system in problem.systems for gate in gates_of(system.structure.full_formula)]
    uses.update(system.structure.full_formula for system in problem.systems)
    uses.update(arg for gate in gates for arg in gate.args)
    return set(walk(any_of(part for part, count in uses.items() if count > 1)))


def system_front(problem: Problem, number: int, held: Floats, shared: set[Formula]) -> Front:
    """One system's front, with the `shared` parts as they are in the plan `held`."""
    system = problem.systems[number]
    works = dict(zip(system.structure.tree.events, system.events(problem.reliabilities(held)), strict=True))
    floor = 1e-3 * problem.allowed[number] + 1e-18  # hazards far below the target need not be told apart
    fronts: dict[Formula, Front] = {}
    for part in walk(system.structure.full_formula):
        if isinstance(part, Gate):
            fronts[part] = _gate(part, [fronts[arg] for arg in part.args], floor)
        elif isinstance(part, bool):
            fronts[part] = _constant(float(not part))
        elif part in shared or part not in problem.places or not problem.movable[problem.places[part]]:
            fronts[part] = _constant(works[part])
        else:
            fronts[part] = _element(problem, problem.places[part])
    return fronts[system.structure.full_formula]


def _constant(works: float) -> Front:
    return Front(np.zeros(1), np.array([1 - works]), np.array([works]))


def _element(problem: Problem, place: int) -> Front:
    shares, costs = _SHARES, _SHARES * problem.price[place]
    if problem.graded[place]:
        steps = len(problem.steps[place])
        shares, costs = problem.step_shares[place, :steps], problem.step_costs[place, :steps]
    works = np.minimum(1.0, problem.low[place] + shares * problem.span[place])
    return Front(costs, 1 - works, works, 1, (place, shares))


def _gate(gate: Gate, fronts: list[Front], floor: float) -> Front:
    needed = {"or": 1, "and": len(fronts)}.get(gate.op, gate.minimum)  # failures that fail the gate
    if not 1 <= needed <= len(fronts):
        return _constant(float(needed > 0))
    if 1 < needed < len(fronts):
        return _vote(needed, fronts, floor)
    # Joined as a balanced tree, so that thinning has few rounds in which to add up its errors.
    while len(fronts) > 1:
        pairs = zip(fronts[::2], fronts[1::2], strict=False)
        fronts = [_pair(*pair, needed == 1, floor) for pair in pairs] + fronts[len(fronts) // 2 * 2 :]
    return fronts[0]


def _pair(left: Front, right: Front, in_series: bool, floor: float) -> Front:
    if in_series:
        fails, works = (
            left.fails[:, None] + np.outer(left.works, right.fails),
            np.outer(left.works, right.works),
        )
    else:
        fails, works = (
            np.outer(left.fails, right.fails),
            left.works[:, None] + np.outer(left.fails, right.works),
        )
    return _thinned(left, right, fails, works, floor)


def _vote(needed: int, fronts: Sequence[Front], floor: float) -> Front:
    """Parts join one by one. A part-built plan is judged as if the parts to come had a middling repair."""
    # For each part and count of failures up to it: the chances that the gate ends up failed, and not.
    outlooks = [
        np.stack([np.arange(needed + 1) == needed, np.arange(needed + 1) < needed]).astype(np.float64)
    ]
    for front in fronts[:0:-1]:
        middle, later = len(front.costs) // 2 - (len(front.costs) > 1), outlooks[-1]
        outlooks.append(front.works[middle] * later + front.fails[middle] * _one_more(later))
    joined, counts = _constant(1.0), np.eye(1, needed + 1)
    for front, outlook in zip(fronts, reversed(outlooks), strict=True):
        if_works, if_fails = counts @ outlook.T, counts @ _one_more(outlook).T
        fails, works = (
            np.outer(if_works[:, side], front.works) + np.outer(if_fails[:, side], front.fails)
            for side in (0, 1)
        )
        joined = _thinned(joined, front, fails, works, floor)
        (_, before), (_, chosen) = joined.sources
        failing = counts[before] * front.fails[chosen, None]
        counts = counts[before] * front.works[chosen, None]
        counts[:, 1:] += failing[:, :-1]
        counts[:, -1] += failing[:, -1]
    return joined


def _one_more(outlook: Floats) -> Floats:
    return np.concatenate([outlook[:, 1:], outlook[:, -1:]], axis=1)


def _thinned(left: Front, right: Front, fails: Floats, works: Floats, floor: float) -> Front:
    """The best of all pairs of points, evenly spread both in cost and in the logarithm of the hazard."""
    costs, fails, works = np.add.outer(left.costs, right.costs).ravel(), fails.ravel(), works.ravel()
    order = np.argsort(costs)
    hazards = np.log1p(fails / np.maximum(works, 1e-300))[order]
    better = np.append(True, hazards[1:] < np.minimum.accumulate(hazards)[:-1])
    kept, hazards = order[better], hazards[better]
    elements = left.elements + right.elements
    points = min(_MOST_POINTS, _FEWEST_POINTS + 2 * elements)
    if len(kept) > points:
        scales = (costs[kept], -np.log(hazards + floor))
        marks = [np.searchsorted(each, np.linspace(each[0], each[-1], points // 2)) for each in scales]
        kept = kept[np.unique(np.concatenate([*marks, [len(kept) - 1]]))]
    of_left, of_right = np.divmod(kept, len(right.costs))
    return Front(costs[kept], fails[kept], works[kept], elements, None, ((left, of_left), (right, of_right)))
