"""A system's unavailability, integrated over its parts' recorded history.

The result follows from that history alone. It is summed piece by piece in order of time, and the cuts don't
depend on when it is asked for, so a running daemon, a restarted one and a replay all give the same number.
"""

from collections.abc import Sequence
from functools import reduce
from operator import add
from typing import Any, NamedTuple

from reliad.daemon.risk.component_state import ComponentState
from reliad.models.hidden_failure import integrals, pieces
from reliad.models.structure import Structure


class _Settled(NamedTuple):
    """The sum up to a cut, which holds while the parts' marks at that cut do."""

    start: float
    end: float
    total: float
    marks: list[object]


class Accumulator:
    def __init__(self, structure: Structure, parts: Sequence[ComponentState[Any]]) -> None:
        self._structure = structure
        self._parts = parts
        self._settled: _Settled | None = None

    def downtime(self, start: float, now: float) -> float:
        """The expected number of seconds between the two times in which the system was dead."""
        histories = [(part, part.silences()) for part in self._parts]

        def marks(end: float) -> list[object]:
            return [part.mark(end, silences) for part, silences in histories]

        known = self._settled
        if known is None or known.start != start or known.end > now or known.marks != marks(known.end):
            known = _Settled(start, start, 0.0, marks(start))
        breaks = (time for part, silences in histories for time in part.changes(known.end, silences))
        stretches = pieces(known.end, now, breaks)
        shares = integrals(
            stretches,
            lambda time: [part.curve_from(time, silences) for part, silences in histories],
            self._structure.probabilities,
        )
        # The cut at a stream's latest reading goes again with the next one, so nothing is settled there.
        passing = {part.wear.since for part in self._parts}
        firm = len(stretches) - 1
        while firm > 0 and stretches[firm][0] in passing:
            firm -= 1
        if firm > 0:
            end = stretches[firm][0]
            known = _Settled(start, end, reduce(add, shares[:firm], known.total), marks(end))
        self._settled = known
        return reduce(add, shares[max(firm, 0) :], known.total)
