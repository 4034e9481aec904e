"""A system's unavailability, integrated over its parts' recorded history.

The result follows from that history alone. It is summed piece by piece in order of time, and the cuts don't
depend on when it is asked for, so a running daemon, a restarted one and a replay all give the same number.
"""

from collections.abc import Sequence
from functools import reduce
from operator import add
from typing import Any, NamedTuple

from reliad.daemon.risk.component_state import ComponentState
from reliad.models.durations import MINUTE
from reliad.models.hidden_failure import HiddenFailure, integrals, pieces
from reliad.models.structure import Structure


class _Settled(NamedTuple):
    """The sum up to a cut, which holds while the parts' marks at that cut do."""

    start: float
    end: float
    total: float
    marks: list[object]


class _Minute(NamedTuple):
    """The sum up to the start of the present minute or a later change, and the curves in force since."""

    start: float
    end: float
    until: float
    total: float
    curves: list[HiddenFailure]
    revisions: list[object]


class Accumulator:
    def __init__(self, structure: Structure, parts: Sequence[ComponentState[Any]]) -> None:
        self._structure = structure
        self._parts = parts
        self._settled: _Settled | None = None
        self._minute: _Minute | None = None

    def downtime(self, start: float, now: float) -> float:
        """The expected number of seconds between the two times in which the system was dead."""
        revisions, last = [part.revision() for part in self._parts], self._minute
        if (
            last is None
            or last.start != start
            or not last.end <= now < last.until
            or last.revisions != revisions
        ):
            self._minute = last = self._catch_up(start, now, revisions)
        # Within a minute a curve is as good as straight, and one point is far cheaper than a quadrature.
        middle = (last.end + now) / 2
        unavailability = self._structure.probability([curve.at(middle) or 0.0 for curve in last.curves])
        return last.total + unavailability * (now - last.end)

    def _catch_up(self, start: float, now: float, revisions: list[object]) -> _Minute:
        histories = [(part, part.silences()) for part in self._parts]

        def marks(end: float) -> list[object]:
            return [part.mark(end, silences) for part, silences in histories]

        def curves(time: float) -> list[HiddenFailure]:
            return [part.curve_from(time, silences) for part, silences in histories]

        known = self._settled
        if known is None or known.start != start or known.end > now or known.marks != marks(known.end):
            known = _Settled(start, start, 0.0, marks(start))
        breaks = [time for part, silences in histories for time in part.changes(known.end, silences)]
        minute = now // MINUTE * MINUTE
        end = max([known.end, minute, *(time for time in breaks if time <= now)])
        until = min([minute + MINUTE, *(time for time in breaks if time > now)])
        stretches = pieces(known.end, end, breaks)
        shares = integrals(stretches, curves, self._structure.probabilities)

        # The cut at a stream's latest reading goes again with the next one, so nothing is settled there.
        passing = {part.wear.since for part in self._parts}
        firm = max(len(stretches) - 1, 0)
        while firm and stretches[firm][0] in passing:
            firm -= 1
        if firm:
            cut = stretches[firm][0]
            known = _Settled(start, cut, reduce(add, shares[:firm], known.total), marks(cut))
        self._settled = known
        return _Minute(start, end, until, reduce(add, shares[firm:], known.total), curves(end), revisions)
