"""Branch and bound over a few elements, which finds their best plan and proves it.

Reliability is linear in each share. So inside a box of plans it is a weighted mean of its values at the
box's corners, and no plan in the box is cheaper than the cheapest mixture of corners that meets the targets.
That bound tightens with the square of the box's width. Halving a box only interpolates its corners, so
the diagram is evaluated once, at the start.
"""

import heapq
import math
from itertools import count
from typing import NamedTuple

import numpy as np

from reliad.models.faulttree.diagram import Floats, Indices
from reliad.models.planning.problem import Problem, spare

MAX_ELEMENTS = 12  # a box has 2 ** elements corners
TOLERANCE = 1e-3  # a continuous plan is proven best when none can be cheaper by this share
_EXACT = 1e-9
_BOXES_PER_PROGRAMME = 8  # what a linear programme costs, counted in boxes


class Found(NamedTuple):
    shares: Floats
    bound: float  # no plan that differs from this one only in the searched elements costs less
    proven: bool


class _Box(NamedTuple):
    low: Floats
    high: Floats
    spare: Floats  # for each system and corner, in units of the target's distance from 0 or 1


class _Mixture(NamedTuple):
    cost: float
    corners: Indices
    weights: Floats


def branch_and_bound(problem: Problem, plan: Floats, places: Indices, boxes: int) -> Found:
    """Improve a plan that meets the targets, in the elements at `places` and within so many boxes."""
    return _Search(problem, plan, places).run(boxes)


class _Search:
    def __init__(self, problem: Problem, plan: Floats, places: Indices) -> None:
        self.problem, self.places = problem, places
        self.graded, self.price = problem.graded[places], problem.price[places]
        self.step_shares, self.step_costs = problem.step_shares[places], problem.step_costs[places]
        self.best, self.cost = plan, float(problem.costs(plan)[places].sum())
        self.elsewhere = problem.cost(plan) - self.cost
        self.tolerance = _EXACT if self.graded.all() else TOLERANCE
        self.bits = 1 << np.arange(len(places))
        self.is_high = ((np.arange(1 << len(places))[:, None] & self.bits) > 0).astype(np.float64)
        self.work = 0

    def run(self, boxes: int) -> Found:
        queue: list[tuple[float, int, _Box, int, float]] = []
        order, settled = count(), math.inf
        fresh = [self._whole()]
        while True:
            for box in fresh:
                bound, axis, cut = self._examine(box)
                if bound < self._worth_finding():
                    heapq.heappush(queue, (bound, next(order), box, axis, cut))
                else:
                    settled = min(settled, bound)
            proven = not queue or queue[0][0] >= self._worth_finding()
            if proven or self.work >= boxes:
                least = min(self.cost, settled, queue[0][0] if queue else math.inf)
                return Found(self.best, self.elsewhere + max(0.0, least), proven)
            fresh = self._halves(*heapq.heappop(queue)[2:])

    def _worth_finding(self) -> float:
        return self.cost * (1 - self.tolerance)

    def _whole(self) -> _Box:
        """No element can take more than the known plan's whole cost."""
        affordable = np.where(self.step_costs <= self.cost, self.step_shares, 0.0).max(axis=1)
        high = np.where(self.graded, affordable, np.minimum(1.0, self.cost / np.maximum(self.price, 1e-300)))
        plans = np.tile(self.best, (len(self.is_high), 1))
        plans[:, self.places] = self.is_high * high
        batch = self.problem.reliabilities(plans)
        rows = [
            (spare(allowed, *system.outcomes(batch)) + 1e-15 * math.exp(-allowed))
            / (min(math.exp(-allowed), -math.expm1(-allowed) + 1e-15) or 1.0)
            for system, allowed in zip(self.problem.systems, self.problem.allowed, strict=True)
        ]
        return _Box(np.zeros(len(high)), high, np.array(rows) + 1e-12)

    def _examine(self, box: _Box) -> tuple[float, int, float]:
        """Try the box's best guesses. Returns its bound, and the element and share at which to halve it."""
        self.work += 1
        if box.spare.max(axis=1).min() < 0:
            return math.inf, 0, 0.0
        at_low, at_high = self._costs(box.low), self._costs(box.high)
        sag = self._sag(box, at_low, at_high)
        costs = (at_low - sag).sum() + self.is_high @ (at_high - at_low)
        mixture = self._mixture(costs, box.spare)
        if mixture.cost >= self._worth_finding():
            return mixture.cost, 0, 0.0
        self._try_corners(box, costs + sag.sum(), mixture.corners)
        width = box.high - box.low
        if not width.any():
            return math.inf, 0, 0.0
        along = mixture.weights @ self.is_high[mixture.corners]
        doubt = (at_high - at_low) * (np.minimum(along, 1 - along) + 0.01) + sag + 1e-300 * (width > 0)
        axis = int(doubt.argmax())
        return mixture.cost, axis, box.low[axis] + width[axis] * (0.25 + 0.5 * along[axis])

    def _costs(self, shares: Floats) -> Floats:
        if not self.graded.any():
            return self.price * shares
        stepped = np.where(self.step_shares <= shares[:, None], self.step_costs, 0.0).max(axis=1)
        return np.where(self.graded, stepped, self.price * shares)

    def _sag(self, box: _Box, at_low: Floats, at_high: Floats) -> Floats:
        """How far a grade's cost lies below the straight line between the box's ends, at most."""
        if not self.graded.any():
            return np.zeros(len(at_low))
        along = (self.step_shares - box.low[:, None]) / np.maximum(box.high - box.low, 1e-300)[:, None]
        within = self.graded[:, None] & (along > 0) & (along < 1)
        line = at_low[:, None] + np.where(within, along, 0.0) * (at_high - at_low)[:, None]
        return np.asarray(np.where(within, line - self.step_costs, 0.0).max(axis=1, initial=0.0))

    def _mixture(self, costs: Floats, spare: Floats) -> _Mixture:
        """Each system alone gives a bound quickly. Only if that decides nothing are they taken together."""
        alone = max((_cheapest_pair(costs, row) for row in spare), key=lambda each: each.cost)
        if alone.cost >= self._worth_finding() or (spare[:, alone.corners] @ alone.weights).min() >= -1e-12:
            return alone
        from scipy.optimize import linprog

        self.work += _BOXES_PER_PROGRAMME * (1 + len(costs) // 256)
        ones, unit = np.ones((1, len(costs))), self.cost
        found = linprog(costs / unit, -spare, np.zeros(len(spare)), ones, [1.0], options={"presolve": False})
        if found.status != 0:
            return alone
        # Any multipliers give a valid bound, so the proof does not rest on the solver's tolerances.
        bound = float(np.min(costs - unit * np.maximum(0.0, -found.ineqlin.marginals) @ spare))
        corners = np.flatnonzero(found.x > 1e-12)
        return _Mixture(max(bound, alone.cost), corners, found.x[corners])

    def _try_corners(self, box: _Box, costs: Floats, near: Indices) -> None:
        """The cheapest corner that meets the targets, and where edges from the `near` ones begin to."""
        meets = box.spare.min(axis=0) >= 0
        corner = int(np.where(meets, costs, math.inf).argmin())
        if meets[corner] and costs[corner] < self.cost * (1 - _EXACT):
            self._offer(np.where(self.is_high[corner], box.high, box.low))
        lower, upper = (near[:, None] & ~self.bits).ravel(), (near[:, None] | self.bits).ravel()
        crossing = np.flatnonzero(meets[upper] & ~meets[lower])
        if not len(crossing):
            return
        lower, upper, axes = lower[crossing], upper[crossing], crossing % len(self.bits)
        lacking = np.maximum(0.0, -box.spare[:, lower])
        along = (lacking / np.maximum(lacking + box.spare[:, upper], 1e-300)).max(axis=0)
        along = np.where(self.graded[axes], 1.0, np.minimum(1.0, along + 1e-8))
        prices = costs[lower] + along * (costs[upper] - costs[lower])
        edge = prices.argmin()
        if prices[edge] < self.cost * (1 - _EXACT):
            shares, axis = np.where(self.is_high[lower[edge]], box.high, box.low), axes[edge]
            shares[axis] = box.high[axis] - (1 - along[edge]) * (box.high[axis] - box.low[axis])
            self._offer(shares)

    def _offer(self, shares: Floats) -> None:
        plan = self.best.copy()
        plan[self.places] = shares
        cost = float(self._costs(shares).sum())
        if cost < self.cost and self.problem.meets(plan):
            self.best, self.cost = plan, cost

    def _halves(self, box: _Box, axis: int, cut: float) -> list[_Box]:
        below = above = cut
        if self.graded[axis]:
            steps = self.step_shares[axis]
            cut = min(cut, np.nextafter(box.high[axis], 0))
            below, above = steps[steps <= cut].max(), steps[steps > cut].min()
        faces = box.spare.reshape(len(box.spare), -1, 2, 1 << axis)
        halves = []
        for side, share in ((1, below), (0, above)):
            along = (share - box.low[axis]) / (box.high[axis] - box.low[axis])
            corners, ends = faces.copy(), [box.low.copy(), box.high.copy()]
            corners[:, :, side] = (1 - along) * faces[:, :, 0] + along * faces[:, :, 1]
            ends[side][axis] = share
            halves.append(_Box(ends[0], ends[1], corners.reshape(box.spare.shape)))
        return halves


def _cheapest_pair(costs: Floats, spare: Floats) -> _Mixture:
    """With one target, the cheapest mixture is of two corners: walk down the lower hull to find them."""
    short, enough = int(costs.argmin()), int(spare.argmax())
    if spare[short] >= 0:
        return _Mixture(float(costs[short]), np.array([short]), np.ones(1))
    for _ in range(50):
        slope = (costs[enough] - costs[short]) / (spare[enough] - spare[short])
        priced = costs - slope * spare
        lowest = int(priced.argmin())
        if priced[lowest] >= min(priced[short], priced[enough]):
            break
        short, enough = (lowest, enough) if spare[lowest] < 0 else (short, lowest)
    weight = spare[short] / (spare[short] - spare[enough])
    return _Mixture(float(priced[lowest]), np.array([short, enough]), np.array([1 - weight, weight]))
