"""A variable's terms, as tables of membership. The functions themselves are scikit-fuzzy's."""

from bisect import bisect_right
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]

# Each shape's parameters, in scikit-fuzzy's order.
SHAPES = {
    "triangle": ("start", "peak", "end"),
    "trapezoid": ("start", "full", "falling", "end"),
    "gaussian": ("mean", "sigma"),
    "bell": ("width", "slope", "centre"),
    "sigmoid": ("centre", "slope"),
}
_STRAIGHT = ("triangle", "trapezoid")
_CURVE_POINTS = 1001
# A curve's far tail is taken as zero, or no check could find a gap between two curves.
_NEGLIGIBLE = 1e-6


class Term(NamedTuple):
    shape: str
    parameters: tuple[float, ...]

    def sample(self, points: Array) -> Array:
        import skfuzzy  # brings much of SciPy with it, which sites with no fuzzy model are spared

        with np.errstate(over="ignore", divide="ignore"):
            if self.shape in _STRAIGHT:
                function = skfuzzy.trimf if self.shape == "triangle" else skfuzzy.trapmf
                degrees = function(points, list(self.parameters))
            else:
                curves = {"gaussian": skfuzzy.gaussmf, "bell": skfuzzy.gbellmf, "sigmoid": skfuzzy.sigmf}
                degrees = curves[self.shape](points, *self.parameters)
        return np.where(degrees < _NEGLIGIBLE, 0.0, degrees)


class Variable:
    """Terms over a range. A value outside the range counts as its nearer end."""

    def __init__(self, low: float, high: float, terms: Mapping[str, Term]) -> None:
        self.terms = tuple(terms)
        points = {low, high}
        hair = 1e-9 * (high - low)
        for term in terms.values():
            if term.shape in _STRAIGHT:
                # Corners are all that a straight shape needs. An upright edge has two, a hair apart.
                corners = term.parameters
                points.update(corners)
                points.update([corners[0] - hair] if corners[0] == corners[1] else [])
                points.update([corners[-1] + hair] if corners[-1] == corners[-2] else [])
            else:
                points.update(np.linspace(low, high, _CURVE_POINTS).tolist())
        self._points = sorted(point for point in points if low <= point <= high)
        self.points: Array = np.array(self._points)
        self._table = np.array([term.sample(self.points) for term in terms.values()])
        self._rows: list[list[float]] = self._table.T.tolist()

    def degrees(self, value: float) -> list[float]:
        """One value's membership of each term."""
        points = self._points
        place = bisect_right(points, value)
        if place == 0 or place == len(points):
            return self._rows[place and -1]
        before, after = self._rows[place - 1], self._rows[place]
        if before == after:
            return before
        share = (value - points[place - 1]) / (points[place] - points[place - 1])
        return [low + share * (high - low) for low, high in zip(before, after, strict=True)]

    def degrees_many(self, values: Array) -> list[Array]:
        """The same for many values. NaN, a value that was never measured, stays NaN."""
        return [np.interp(values, self.points, row) for row in self._table]
