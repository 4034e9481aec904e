"""A diagram's reliability, and its exact gradient, as functions of an array of element reliabilities."""

from collections.abc import Mapping

import numpy as np

from reliad.models.faulttree.common_cause import split_beta
from reliad.models.faulttree.diagram import Floats
from reliad.models.planning.elements import Diagram


class Evaluator:
    def __init__(self, diagram: Diagram, places: Mapping[str, int]) -> None:
        self.diagram = diagram
        self._tree = diagram.tree
        rows = {event: row for row, event in enumerate(self._tree.events)}
        own = [event for event in diagram.parts if event in rows]
        self._rows = np.array([rows[event] for event in own], dtype=np.intp)
        self._places = np.array([places[event] for event in own], dtype=np.intp)
        self._fixed = np.array([1 - diagram.fixed.get(event, 0.0) for event in rows])
        self._causes = [
            (
                rows[cause.event],
                cause.beta,
                [places[member] for member in cause.members],
                [rows.get(member) for member in cause.members],
            )
            for cause in diagram.causes
            if cause.event in rows
        ]

    @property
    def microseconds(self) -> float:
        """About what one gradient costs. Searches are limited by this, not by a clock, so plans repeat."""
        return 60 + 12 * len(self._tree.diagram.layers) + 0.1 * (self._tree.size + len(self._fixed))

    def events(self, reliabilities: Floats) -> Floats:
        """The chance that each of the tree's events does not happen."""
        works = self._fixed.copy()
        works[self._rows] = reliabilities[self._places]
        for row, beta, places, rows in self._causes:
            alone, common = split_beta((1 - reliabilities[places]).tolist(), beta)
            works[row] = 1 - common
            for member, chance in zip(rows, alone, strict=True):
                if member is not None:
                    works[member] = 1 - chance
        return works

    def outcome(self, reliabilities: Floats) -> tuple[float, float]:
        """Failure probability and reliability."""
        works = self.events(reliabilities)
        return self._tree.outcome(1 - works, works)

    def outcomes(self, batch: Floats) -> tuple[Floats, Floats]:
        """`outcome` for each row of a batch."""
        return self._tree.diagram.tops(1 - np.array([self.events(row) for row in batch]))

    def gradient(self, reliabilities: Floats) -> tuple[float, float, Floats]:
        """`outcome`, and the slope of the reliability by each element's."""
        works = self.events(reliabilities)
        failure, reliability, by_event = self._tree.gradient(1 - works, works)
        slopes = np.zeros(len(reliabilities))
        slopes[self._places] = by_event[self._rows]
        for row, beta, places, rows in self._causes:
            # The soundest member sets the common cause, which is taken out of the others' own chances.
            up = [own for own, place in zip(rows, places, strict=True) if reliabilities[place] > 0]
            if up:
                soundest = max(places, key=lambda place: reliabilities[place])
                slopes[soundest] += beta * (
                    by_event[row] - sum(by_event[own] for own in up if own is not None)
                )
        return failure, reliability, slopes
