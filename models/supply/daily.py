"""Customer-weighted totals of many feeders, day by day, as major event days need them."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import date, timedelta, tzinfo

from reliad.models.supply.indices import threshold_for
from reliad.models.supply.tally import MICRO, NOTHING, Tally, Totals
from reliad.models.supply.years import day_at, midnight


@dataclass(slots=True)
class _Feeder:
    tally: Tally
    customers: int
    read: int = 0
    days: list[tuple[date, Totals]] = field(default_factory=list)


class DailyTotals:
    """An interruption belongs, whole, to the day on which it began."""

    def __init__(self, feeders: Sequence[tuple[Tally, int]], zone: tzinfo) -> None:
        self._feeders = [_Feeder(tally, customers) for tally, customers in feeders]
        self._zone = zone
        self._ended: defaultdict[int, dict[date, Totals]] = defaultdict(dict)  # by year
        self._thresholds: dict[int, float | None] = {}

    def catch_up(self, most: float = math.inf) -> bool:
        """Follow the tallies, which must be up to date, for at most so many feeders. Say if that was all."""
        for feeder in self._feeders:
            ledger = feeder.tally.ledger
            if feeder.read != ledger.revision:
                if (most := most - 1) < 0:
                    return False
                since, feeder.read = ledger.changed_since(feeder.read), ledger.revision
                self._redo(feeder, since)
        return True

    def days(self, year: int, now: float) -> dict[date, Totals]:
        days = dict(self._ended[year])
        for feeder in self._feeders:
            if (entry := feeder.tally.ongoing) and (day := day_at(entry.start, self._zone)).year == year:
                days[day] = days.get(day, NOTHING).plus(
                    feeder.tally.share(entry, now).times(feeder.customers)
                )
        return days

    def threshold(self, year: int) -> float | None:
        """The customer-seconds above which a day of this year is a major event day."""
        if year not in self._thresholds:
            daily = {
                day: each.microseconds / MICRO for days in self._ended.values() for day, each in days.items()
            }
            self._thresholds[year] = threshold_for(year, daily)
        return self._thresholds[year]

    def _redo(self, feeder: _Feeder, since: float) -> None:
        first = day_at(since, self._zone) if math.isfinite(since) else date.min
        while feeder.days and feeder.days[-1][0] >= first:
            day, totals = feeder.days.pop()
            self._add(day, NOTHING.minus(totals))
        start = midnight(first, self._zone) if math.isfinite(since) else since
        for day, totals in self._days_from(feeder.tally, start):
            feeder.days.append((day, totals.times(feeder.customers)))
            self._add(*feeder.days[-1])

    def _days_from(self, tally: Tally, start: float) -> Iterator[tuple[date, Totals]]:
        while (place := bisect_left(tally.starts, start)) < len(tally.starts):
            day = day_at(tally.starts[place], self._zone)
            # Some zones have set their clocks back across midnight, so that a day's end can lie behind.
            end = max(midnight(day + timedelta(1), self._zone), math.nextafter(tally.starts[place], math.inf))
            yield day, tally.ended(start, end)
            start = end

    def _add(self, day: date, totals: Totals) -> None:
        days = self._ended[day.year]
        days[day] = days.get(day, NOTHING).plus(totals)
        for year in [year for year in self._thresholds if year > day.year]:
            del self._thresholds[year]
