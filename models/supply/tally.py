"""Running totals over a ledger, which give any period's figures without a pass over its entries."""

import math
from bisect import bisect_left
from collections.abc import Collection, Iterable
from operator import add, sub
from typing import NamedTuple

from reliad.models.supply.interruptions import Cause, Interruption, Ledger, by_start

MICRO = 1_000_000


class Totals(NamedTuple):
    """Whole numbers, so that sums and differences are exact."""

    sustained: int = 0
    microseconds: int = 0
    long: int = 0  # sustained ones beyond the limit on a single interruption
    momentary_events: int = 0
    momentary_openings: int = 0

    @property
    def seconds(self) -> float:
        return self.microseconds / MICRO

    def plus(self, other: "Totals") -> "Totals":
        return Totals._make(map(add, self, other))

    def minus(self, other: "Totals") -> "Totals":
        return Totals._make(map(sub, self, other))

    def times(self, customers: int) -> "Totals":
        return Totals._make(part * customers for part in self)


NOTHING = Totals()


def summed(parts: Iterable[Totals]) -> Totals:
    return Totals._make(map(sum, zip(NOTHING, *parts, strict=True)))


class Tally:
    """An interruption belongs, whole, to the period in which it began."""

    def __init__(
        self, ledger: Ledger, causes: Collection[Cause], min_duration: float, long_after: float = math.inf
    ) -> None:
        self.ledger = ledger
        self.causes = causes
        self.min_duration = min_duration
        self.long_after = long_after
        self.starts: list[float] = []  # of the ledger's entries that have ended
        self._before = [NOTHING]  # the totals before each of them, and after the last
        self._read = 0

    def refresh(self) -> None:
        ledger = self.ledger
        ledger.refresh()
        if self._read == ledger.revision:
            return
        since, self._read = ledger.changed_since(self._read), ledger.revision
        kept = bisect_left(self.starts, since)
        del self.starts[kept:], self._before[kept + 1 :]
        for entry in ledger.entries[kept:]:
            if not entry.ongoing:
                self.starts.append(entry.start)
                self._before.append(self._before[-1].plus(self.share(entry, entry.end)))

    @property
    def ongoing(self) -> Interruption | None:
        """The interruption going on, if its cause is one that counts."""
        entry = self.ledger.ongoing
        return entry if entry and entry.cause in self.causes else None

    def share(self, entry: Interruption, now: float) -> Totals:
        if entry.cause not in self.causes:
            return NOTHING
        length = entry.length(now)
        if length > self.min_duration:
            return Totals(1, round(length * MICRO), int(length > self.long_after))
        if entry.ongoing or not entry.end_seen:
            return NOTHING
        return Totals(momentary_events=1, momentary_openings=max(entry.openings, 1))

    def ended(self, start: float, end: float) -> Totals:
        first, last = bisect_left(self.starts, start), bisect_left(self.starts, end)
        return self._before[last].minus(self._before[first]) if last > first else NOTHING

    def between(self, start: float, end: float, now: float) -> Totals:
        totals, ongoing = self.ended(start, end), self.ongoing
        return totals.plus(self.share(ongoing, now)) if ongoing and start <= ongoing.start < end else totals

    def entries(self, start: float, end: float) -> list[Interruption]:
        entries = self.ledger.entries
        return entries[bisect_left(entries, start, key=by_start) : bisect_left(entries, end, key=by_start)]

    def latest(self, before: float) -> Interruption | None:
        """The last sustained interruption that began before an instant and has ended."""
        sustained = self._before[bisect_left(self.starts, before)].sustained
        # Totals sort by their count first, so this finds the entry with which the count was reached.
        return self.ledger.entries[bisect_left(self._before, (sustained,)) - 1] if sustained else None
