"""The IEEE 1366 indices of a group of feeders, with and without major event days."""

import math
from collections.abc import Sequence
from datetime import date, timedelta, tzinfo
from typing import Any, NamedTuple

from reliad.daemon.kinds.feeder import Feeder
from reliad.models.spans import total
from reliad.models.supply.blind import overlapping
from reliad.models.supply.daily import DailyTotals
from reliad.models.supply.indices import LEAST_DAYS, indices
from reliad.models.supply.tally import Totals, summed
from reliad.models.supply.years import Year, midnight

NO_BASIS = "No feeder with 'customers' has been seen, so there are no indices."
NO_THRESHOLD = (
    f"Major event days can't be told until earlier years have {LEAST_DAYS} days with interruptions."
)


class GroupYear(NamedTuple):
    served: int
    period: float
    with_major_days: Totals
    without_major_days: Totals | None  # None while there is no threshold
    threshold: float | None  # of daily SAIDI, in seconds
    major_days: dict[date, float]  # each with its SAIDI
    notes: list[str]


class GroupIndices:
    """A feeder that was never seen is left out: its customers would pass for having had supply."""

    def __init__(self, feeders: Sequence[Feeder], zone: tzinfo, threshold: float | None = None) -> None:
        self.feeders = feeders
        self._weighted = [
            (feeder, customers) for feeder in feeders if (customers := feeder.settings.customers)
        ]
        self._daily = DailyTotals([(feeder.tally, customers) for feeder, customers in self._weighted], zone)
        self._zone = zone
        self._threshold = threshold

    def catch_up(self, most: int) -> bool:
        return self._daily.catch_up(most)

    def seen(self, year: Year) -> list[tuple[Feeder, int]]:
        return [(feeder, customers) for feeder, customers in self._weighted if feeder.first_known < year.end]

    def year(self, year: Year, now: float) -> GroupYear | None:
        self._daily.catch_up()
        seen = self.seen(year)
        served = sum(customers for _, customers in seen)
        if not served:
            return None
        period = sum(customers * feeder.watched(year, now) for feeder, customers in seen) / served
        days, threshold = self._daily.days(year.number, now), self._threshold
        if threshold is None and (learned := self._daily.threshold(year.number)) is not None:
            threshold = learned / served
        above = (threshold or math.inf) * served
        major = {day: days[day] for day in sorted(day for day, each in days.items() if each.seconds > above)}
        whole = summed(days.values())
        notes = []
        if left_out := len(self.feeders) - len(seen):
            notes.append(f"Feeders left out, having no 'customers' or no reading: {left_out}.")
        if threshold is None:
            notes.append(NO_THRESHOLD)
        without = None if threshold is None else whole.minus(summed(major.values()))
        saidi = {day: each.seconds / served for day, each in major.items()}
        return GroupYear(served, period, whole, without, threshold, saidi, notes)

    def document(self, year: Year, now: float) -> dict[str, Any]:
        group = self.year(year, now)
        rows, blind, hit, hit_otherwise = {}, 0.0, 0, 0
        for feeder in self.feeders:
            row: dict[str, Any] = {"customers": feeder.settings.customers}
            rows[feeder.name] = row
            if feeder.first_known >= year.end:
                continue
            customers = feeder.settings.customers or 0
            row |= feeder.indices(year, now)
            row["blind_seconds"] = total(overlapping(feeder.blind, year.start, min(now, year.end)))
            blind += customers * row["blind_seconds"]
            hit += customers * (row["saifi"] > 0)
            if group and group.threshold is not None:
                rest = self._without(feeder, group, year, now)
                row["without_major_event_days"] = indices(rest, 1, feeder.watched(year, now), 1)
                hit_otherwise += customers * (rest.sustained > 0)
        if group is None:
            return {"year": year.number, "feeders": rows, "notes": [NO_BASIS]}
        rest_of_group = group.without_major_days
        return {
            "year": year.number,
            "customers": group.served,
            **indices(group.with_major_days, group.served, group.period, hit),
            "blind_seconds": blind / group.served,
            "without_major_event_days": rest_of_group
            and indices(rest_of_group, group.served, group.period, hit_otherwise),
            "major_event_threshold_seconds": group.threshold,
            "major_event_days": [
                {"date": day.isoformat(), "saidi_seconds": saidi} for day, saidi in group.major_days.items()
            ],
            "feeders": rows,
            "notes": group.notes,
        }

    def _without(self, feeder: Feeder, group: GroupYear, year: Year, now: float) -> Totals:
        days = (
            (midnight(day, self._zone), midnight(day + timedelta(1), self._zone)) for day in group.major_days
        )
        major = summed(feeder.tally.between(start, end, now) for start, end in days)
        return feeder.tally.between(year.start, year.end, now).minus(major)
