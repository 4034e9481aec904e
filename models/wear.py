"""An asset's degradation: from measurements, from an inspection's verdict, or from a repair since."""

import math
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from operator import itemgetter
from typing import Any, NamedTuple

import numpy as np

from reliad.models.durations import DAY, HOUR
from reliad.models.fuzzy.mamdani import FuzzyModel
from reliad.models.repairs import Repair

VERDICT = "degradation"
# Accumulated risk looks back one calendar year, and late readings a little further.
HISTORY_KEPT = 400 * DAY
# Below this many assets, plain floats beat the fixed cost of arrays.
_SMALLEST_BATCH = 12

_time = itemgetter(0)


class Basis(NamedTuple):
    """The evidence that counts: nothing from before the latest replacement does."""

    measured: dict[str, float]
    verdict: float | None
    by_verdict: bool  # no measurement is newer
    left: float  # the share of the wear that repairs since the newest evidence have left
    renewed: bool

    def names(self) -> list[str]:
        return [VERDICT] if self.by_verdict else list(self.measured)


class Wear:
    def __init__(self, model: FuzzyModel | None, nameplate: Mapping[str, float], keeps_log: bool) -> None:
        self.model = model
        self.nameplate = nameplate
        self.log: list[tuple[float, float | None]] = []  # earlier degradations, each with its start
        self.since = -math.inf  # the start of the present one
        self._rewrites = 0
        self._keeps_log = keeps_log
        self._evidence: dict[str, tuple[float, float]] = {}
        self._repairs: Sequence[Repair] = ()
        self._news = False
        self._settled: tuple[Basis, float | None] | None = None

    def measure(self, name: str, time: float, value: float) -> None:
        """Take an input's newest value."""
        if name != VERDICT and (self.model is None or name not in self.model.scalings):
            return
        before = self._evidence.get(name)
        if self._keeps_log:
            self._turn(time, news=before is None or time - before[0] >= HOUR or name == VERDICT)
        self._evidence[name] = (time, value)
        self._settled = None

    def repaired(self, repairs: Sequence[Repair], time: float | None = None) -> None:
        """Take the list of all repairs. `time` is that of the one that has just been added."""
        if self._keeps_log and time is not None:
            self._turn(time, news=True)
        self._repairs = repairs
        self._settled = None

    def _turn(self, time: float, news: bool) -> None:
        """Log the present degradation before it changes, unless it was a passing value of a stream.

        What is logged depends on source times alone, and so not on how readings were batched.
        """
        since = self.since
        lasted = time - since >= HOUR or time // DAY != since // DAY
        if since > -math.inf and time != since and (self._news or news or lasted):
            self.log[bisect_left(self.log, since, key=_time) :] = self.open_entry()
            del self.log[: max(bisect_right(self.log, time - HISTORY_KEPT, key=_time) - 1, 0)]
        if time < since and not news:
            return
        if self.log and self.log[-1][0] >= time:  # a late result rewrites the time since it was taken
            del self.log[bisect_left(self.log, time, key=_time) :]
            self._rewrites += 1
        self._news = news or (self._news and time == since)
        self.since = time

    def open_entry(self) -> list[tuple[float, float | None]]:
        """The present degradation as an entry of the log, unless the log already ends with that value."""
        place = bisect_left(self.log, self.since, key=_time)
        degradation = self.degradation
        return (
            [] if degradation == (self.log[place - 1][1] if place else None) else [(self.since, degradation)]
        )

    def mark(self, end: float) -> object:
        """This stays the same for as long as the degradations before `end` do."""
        logged = bisect_left(self.log, min(end, self.since), key=_time)
        entries = [*self.log[max(logged - 1, 0) : logged], *(self.open_entry() if self.since < end else ())]
        return self._rewrites, entries[-1:]

    def at(self, time: float) -> float | None:
        if time >= self.since:
            return self.degradation
        place = bisect_right(self.log, time, key=_time)
        return self.log[place - 1][1] if place else None

    @property
    def degradation(self) -> float | None:
        return self.settled()[1]

    def settled(self) -> tuple[Basis, float | None]:
        if self._settled is None:
            basis = self._basis()
            model = self.model if basis.measured and not basis.by_verdict else None
            return self._settle(basis, model.evaluate(basis.measured, self.nameplate) if model else None)
        return self._settled

    def _basis(self) -> Basis:
        renewed = max((each.time for each in self._repairs if each.replaced), default=-math.inf)
        measured, newest = {}, renewed
        for name, (time, value) in self._evidence.items():
            if time >= renewed:
                measured[name] = value
                newest = max(newest, time)
        verdict = measured.pop(VERDICT, None)
        by_verdict = verdict is not None and self._evidence[VERDICT][0] == newest
        left = math.prod(1 - each.share for each in self._repairs if each.time > newest)
        return Basis(measured, verdict, by_verdict, left, renewed > -math.inf)

    def _settle(self, basis: Basis, inferred: float | None) -> tuple[Basis, float | None]:
        if inferred is None and basis.verdict is not None:
            basis, inferred = basis._replace(by_verdict=True), basis.verdict
        if inferred is None and basis.renewed:
            inferred = 0.0
        # Rounded, so that the last digits don't depend on whether it was evaluated in a batch.
        self._settled = basis, None if inferred is None else round(inferred * basis.left, 9)
        return self._settled

    @staticmethod
    def settle_many(wears: Iterable["Wear"]) -> None:
        """Run each fuzzy model once, for all its assets whose measurements have changed."""
        waiting = defaultdict(list)
        for wear in wears:
            if wear._settled is None and wear.model is not None:
                waiting[wear.model].append(wear)
        for model, group in waiting.items():
            if len(group) < _SMALLEST_BATCH:
                continue
            bases = [wear._basis() for wear in group]
            columns = {
                name: np.array([b.measured.get(name, math.nan) for b in bases]) for name in model.scalings
            }
            nameplate = {key: np.array([wear.nameplate[key] for wear in group]) for key in group[0].nameplate}
            for wear, basis, value in zip(
                group, bases, model.evaluate_many(columns, nameplate).tolist(), strict=True
            ):
                wear._settle(basis, None if basis.by_verdict or math.isnan(value) else value)

    def save(self) -> dict[str, Any]:
        since = self.since if self.since > -math.inf else None
        return {"evidence": dict(self._evidence), "log": list(self.log), "since": since, "news": self._news}

    def load(self, state: dict[str, Any]) -> None:
        read = {VERDICT, *(self.model.scalings if self.model else ())}
        self._evidence = {
            name: (time, value) for name, (time, value) in state["evidence"].items() if name in read
        }
        self._settled = None
        if not self._keeps_log:
            return
        self.log = [(time, degradation) for time, degradation in state["log"]]
        self._news = state["news"]
        times = [*(time for time, _ in self._evidence.values()), *(each.time for each in self._repairs)]
        self.since = max(times, default=-math.inf) if state["since"] is None else state["since"]
