"""The nearest local optimum of a plan's continuous repairs, from exact gradients. Grades stay as they are."""

import warnings
from collections.abc import Callable
from contextlib import suppress
from functools import lru_cache

import numpy as np

from reliad.models.faulttree.diagram import Floats
from reliad.models.planning.problem import Problem

# SLSQP is the more exact, but each of its steps is cubic in the number of variables.
_DENSE_VARIABLES = 60
_WORK = 4e5  # microseconds, as `Problem.microseconds` counts them

# Values that must not be positive, and a row of slopes for each.
Constraints = Callable[[Floats], tuple[Floats, Floats]]


def least_cost(problem: Problem, start: Floats) -> Floats:
    """The result may miss the targets by a hair."""
    free = problem.smooth
    if not free.any():
        return start
    prices = problem.price[free] / max(problem.cost(start), 1e-6 * problem.price[free].sum())
    excess = _excess(problem, start, problem.allowed)
    shares = start.copy()
    shares[free] = _minimise(prices, excess, start[free], np.ones(len(prices)), problem)
    return shares


def least_shortfall(problem: Problem, start: Floats, budget: float) -> Floats:
    """Bring the worst system as near to its target as the budget allows."""
    free = problem.smooth
    left = budget - problem.cost(np.where(free, 0.0, start))
    if not free.any() or left <= 0:
        return start
    prices = problem.price[free] / left
    excess = _excess(problem, start, problem.allowed * problem.shortfall(start))

    # The last variable, less 1, bounds every system's excess over the start's shortfall.
    def constraints(point: Floats) -> tuple[Floats, Floats]:
        values, slopes = excess(point[:-1])
        return (
            np.append(values - (point[-1] - 1), prices @ point[:-1] - 1),
            np.block([[slopes, -np.ones((len(values), 1))], [prices, np.zeros(1)]]),
        )

    objective = np.append(np.zeros(len(prices)), 1.0)
    upper = np.append(np.ones(len(prices)), 2.0)
    found = _minimise(objective, constraints, np.append(start[free], 1.0), upper, problem)[:-1]
    shares = start.copy()
    shares[free] = found / max(1.0, prices @ found)
    return shares


def _excess(problem: Problem, start: Floats, allowed: Floats) -> Constraints:
    """ln((H + A) / 2A) of hazard H and allowance A: of order 1 whether the target is 0.5 or 0.999999."""
    allowed = allowed + 1e-15
    shares = start.copy()

    def excess(point: Floats) -> tuple[Floats, Floats]:
        shares[problem.smooth] = np.clip(point, 0, 1)
        slopes = problem.slopes(shares)
        total = slopes.hazards + allowed
        divisor = np.maximum(slopes.reliabilities, 1e-280) * total
        return np.log(total / (2 * allowed)), np.maximum(
            -slopes.gains[:, problem.smooth] / divisor[:, None], -1e12
        )

    return excess


def _minimise(
    objective: Floats, constraints: Constraints, start: Floats, upper: Floats, problem: Problem
) -> Floats:
    """A linear objective between 0 and `upper`."""
    gradients = max(100, int(_WORK / problem.microseconds))
    method = _sequential_quadratic if len(start) <= _DENSE_VARIABLES else _augmented_lagrangian
    with warnings.catch_warnings(action="ignore"):  # about steps outside the bounds, which are clipped
        found = method(objective, constraints, start, upper, gradients)
    if not np.isfinite(found).all():
        return start
    return np.where(found < 1e-9, 0.0, np.where(found > upper - 1e-9, upper, found))


def _sequential_quadratic(
    objective: Floats, constraints: Constraints, start: Floats, upper: Floats, gradients: int
) -> Floats:
    from scipy.optimize import Bounds, minimize

    once = lru_cache(maxsize=1)(lambda key: constraints(np.frombuffer(key)))
    reached = [start]

    # SLSQP limits its steps only, and on a badly scaled problem each step's line search is long.
    def stepped(point: Floats) -> None:
        reached.append(point.copy())
        if once.cache_info().misses > min(gradients, 100 + 10 * len(start)):
            raise StopIteration

    with suppress(StopIteration):
        found = minimize(
            lambda point: (objective @ point, objective),
            start,
            jac=True,
            method="SLSQP",
            bounds=Bounds(0, upper),
            constraints={
                "type": "ineq",
                "fun": lambda point: -once(point.tobytes())[0],
                "jac": lambda point: -once(point.tobytes())[1],
            },
            callback=stepped,
            options={"ftol": 1e-11, "maxiter": 200},
        )
        reached.append(found.x)
    return reached[-1]


def _augmented_lagrangian(
    objective: Floats, constraints: Constraints, start: Floats, upper: Floats, gradients: int
) -> Floats:
    from scipy.optimize import Bounds, minimize, nnls

    # Start from the multipliers that best explain the part-done repairs, so as to stay in this basin.
    inside = (start > 0) & (start < upper)
    slopes = constraints(start)[1]
    multipliers = nnls(-slopes[:, inside].T, objective[inside])[0] if inside.any() else np.zeros(len(slopes))
    penalty, point, missed = 10.0, start, np.inf

    def merit(point: Floats) -> tuple[float, Floats]:
        values, slopes = constraints(point)
        pull = np.maximum(0.0, multipliers + penalty * values)
        return float(objective @ point + pull @ pull / (2 * penalty)), objective + pull @ slopes

    while gradients > 0 and missed > 1e-6:
        limits = {"maxfun": min(gradients, 400), "ftol": 1e-11, "gtol": 1e-9}
        found = minimize(merit, point, jac=True, method="L-BFGS-B", bounds=Bounds(0, upper), options=limits)
        point, gradients = found.x, gradients - max(found.nfev, 50)
        moved = np.maximum(-multipliers, penalty * constraints(point)[0])
        multipliers = multipliers + moved
        before, missed = missed, np.abs(moved).max() / penalty
        if missed > before / 4:
            penalty *= 5
    return point
