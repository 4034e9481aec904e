"""Interruptions, the amendments made to them, and the base of every list of them."""

import math
from collections import deque
from enum import StrEnum
from itertools import islice
from operator import attrgetter
from typing import NamedTuple

# Readers catch up at every evaluation. One that is further behind than this starts afresh.
_REVISIONS_KEPT = 32

by_start = attrgetter("start")
by_end = attrgetter("end")


class Cause(StrEnum):
    UNPLANNED = "unplanned"
    PLANNED = "planned"
    FORCE_MAJEURE = "force_majeure"
    FALSE_SIGNAL = "false_signal"


class Amendment(NamedTuple):
    """With an `end` it adds a missed interruption. Without, it reclassifies the one going on at `start`."""

    entered: float
    start: float
    end: float | None
    cause: Cause
    by: str
    reason: str


class Interruption(NamedTuple):
    start: float
    end: float  # infinite while it lasts
    feeder: str
    cause: Cause
    recorded_cause: Cause | None  # what the signals said; None if only an amendment tells of it
    openings: int = 1
    start_seen: bool = True  # false when the breaker was already open at its first reading
    end_seen: bool = True  # false when history ends with an opening that no live reading bears out
    amendments: tuple[Amendment, ...] = ()

    @property
    def ongoing(self) -> bool:
        return self.end == math.inf

    def length(self, now: float) -> float:
        # Rounding keeps exactly five minutes from becoming more in binary fractions of a second.
        return max(0.0, round((now if self.ongoing else self.end) - self.start, 6))

    def runs_into(self, later: "Interruption", reclose_window: float) -> bool:
        """Whether the two are one event: they overlap, or supply did not hold between them."""
        gap = round(later.start - self.end, 6) if not self.ongoing else -math.inf
        return gap < 0 or (self.cause == later.cause and (gap == 0 or gap < reclose_window))

    def joined(self, later: "Interruption") -> "Interruption":
        last = max(self, later, key=by_end)
        return self._replace(
            end=last.end,
            end_seen=last.end_seen,
            recorded_cause=self.recorded_cause or later.recorded_cause,
            openings=self.openings + later.openings,
            amendments=self.amendments + tuple(a for a in later.amendments if a not in self.amendments),
        )


class Ledger:
    """Interruptions in order of time, none overlapping another. Only the last can be ongoing.

    A change redoes the entries from some instant on. Readers ask which instant, and redo no more
    themselves, so a new event costs the same however long the history is.
    """

    def __init__(self) -> None:
        self.entries: list[Interruption] = []
        self.revision = 0
        self._changes: deque[float] = deque(maxlen=_REVISIONS_KEPT)

    def refresh(self) -> None:
        """Bring `entries` up to date."""
        raise NotImplementedError

    def changed_since(self, revision: int) -> float:
        """The instant before which all entries began that are as they were at `revision`."""
        behind = self.revision - revision
        if behind > len(self._changes):
            return -math.inf
        return min(islice(reversed(self._changes), behind), default=math.inf)

    @property
    def ongoing(self) -> Interruption | None:
        return self.entries[-1] if self.entries and self.entries[-1].ongoing else None

    def _changed(self, since: float) -> None:
        self.revision += 1
        self._changes.append(since)


def take_back(entries: list[Interruption], since: float, reclose_window: float) -> float:
    """Remove the entries that a change at `since` could touch, and say from when they must be redone."""
    while entries and (entries[-1].end >= since or since - entries[-1].end < reclose_window):
        since = min(since, entries.pop().start)
    return since
