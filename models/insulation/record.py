"""What has been measured on one piece of insulation, and which measurements belong together."""

import math
from typing import Any, NamedTuple

from reliad.models.insulation.timed_tests import STEPS, Ratio, Timed, TimedTests, has_ratio, ratios, started
from reliad.models.insulation.trend import History

GIVEN_RATIOS = ("absorption_ratio", "polarization_index")
_TEMPERATURES_KEPT = 4


Pair = tuple[Ratio | None, Ratio | None]  # the absorption ratio and the polarization index


class Findings(NamedTuple):
    """The ratios of the newest test that had any."""

    absorption: Ratio | None
    polarization: Ratio | None
    # While that test may still bring its other ratio, the test before it speaks for that one.
    open_until: float = -math.inf
    earlier: Ratio | None = None


class Record:
    __slots__ = (
        "_given",
        "_newest",
        "_reach",
        "_superseded",
        "_temperatures",
        "_window",
        "findings",
        "history",
        "history_changed",
        "timed",
    )

    def __init__(self, window: float, trend_interval: float, temperature_reach: float) -> None:
        self._window = window
        self._reach = temperature_reach
        self._given: dict[str, Ratio] = {}
        self._newest = (-math.inf, 0.0)  # the time and value of the newest resistance
        self._temperatures: tuple[tuple[float, float], ...] = ()
        # Ratios up to the first time have given way to a later test, and speak no more after the second.
        self._superseded = (-math.inf, -math.inf)
        self.timed = TimedTests(window)
        self.findings: Findings | None = None
        self.history = History(trend_interval)
        self.history_changed = False  # for whoever keeps a fit of it to reset

    def add_resistance(self, time: float, resistance: float, over_range: bool) -> None:
        if time >= self._newest[0]:
            self._newest = (time, resistance)
        if self.history.add(time, resistance, over_range):
            self.history_changed = True
            for measured, temperature in self._temperatures:
                self.history.add_temperature(measured, temperature, self._reach)
        if self._given:
            for name, ratio in self._given.items():
                if time == ratio.time or (
                    ratio.resistance is None and abs(time - ratio.time) <= self._window
                ):
                    self._given[name] = Ratio(ratio.value, ratio.time, resistance)
                    self._find()

    def add_timed(self, name: str, time: float, resistance: float, over_range: bool) -> None:
        if self.timed.add(Timed(time, STEPS[name], resistance, over_range)):
            self._find()

    def add_ratio(self, name: str, time: float, value: float) -> None:
        known = self._given.get(name)
        if known is None or time > known.time or (time == known.time and value != known.value):
            measured, resistance = self._newest
            self._given[name] = Ratio(
                value, time, resistance if abs(time - measured) <= self._window else None
            )
            self._find()

    def add_temperature(self, time: float, temperature: float) -> None:
        # The one that goes with the newest resistance outlives a thermometer's later readings.
        nearest = self._nearest_temperature(self._newest[0])
        others = (old for old in self._temperatures if old[0] != time and old is not nearest)
        kept = (nearest,) if nearest and nearest[0] != time else ()
        self._temperatures = kept + (*others, (time, temperature))[-_TEMPERATURES_KEPT:]
        self.history_changed |= self.history.add_temperature(time, temperature, self._reach)

    def temperature_at(self, time: float) -> float | None:
        nearest = self._nearest_temperature(time)
        return nearest[1] if nearest else None

    def _nearest_temperature(self, time: float) -> tuple[float, float] | None:
        nearest, gap = None, self._reach
        for each in self._temperatures:
            if abs(each[0] - time) <= gap:
                nearest, gap = each, abs(each[0] - time)
        return nearest

    def _find(self) -> None:
        first, second = self._given.get("absorption_ratio"), self._given.get("polarization_index")
        if not self.timed.tests and first and second and abs(first.time - second.time) <= self._window:
            self.findings = Findings(first, second)  # a monitor that sends both in every message
            return
        given, tests = (first, second), list(filter(has_ratio, self.timed.tests))
        newest = _newer(given, ratios(tests[-1])) if tests else given
        if not any(newest):
            self.findings = None
            return
        time = max(ratio.time for ratio in newest if ratio)
        first, second = (ratio if ratio and time - ratio.time <= self._window else None for ratio in newest)
        if first and second:
            self.findings = Findings(first, second)
            return
        ever = _newer(newest, ratios(tests[-2])) if len(tests) > 1 else newest
        earlier = ever[1] if first else ever[0]
        if earlier is None:
            self.findings = Findings(first, second)
            return
        if earlier.time > self._superseded[0]:
            opened = started(tests[-1]) if any(each and each.timed for each in (first, second)) else time
            self._superseded = (earlier.time, opened + self._window)
        self.findings = Findings(first, second, self._superseded[1], earlier)

    def save(self) -> dict[str, Any]:
        state = {
            "newest": list(self._newest) if math.isfinite(self._newest[0]) else None,
            "superseded": list(self._superseded) if math.isfinite(self._superseded[0]) else None,
            "points": [
                list(point if point.temperature_time else point[:3]) for point in self.history.points()
            ],
            "timed": [list(reading) for reading in self.timed.readings()],
            "ratios": {name: list(ratio[:3]) for name, ratio in self._given.items()},
            "temperatures": [list(each) for each in self._temperatures],
        }
        return {key: value for key, value in state.items() if value}

    def load(self, state: dict[str, Any]) -> None:
        points = state.get("points", ())
        for time, resistance, over_range, *_ in points:
            self.history.add(time, resistance, over_range)
        for point in points:
            if len(point) > 3:
                self.history.add_temperature(point[4], point[3], self._reach)
        self.history_changed = True
        self._newest = tuple(state.get("newest", self._newest))
        self._superseded = tuple(state.get("superseded", self._superseded))
        for reading in state.get("timed", ()):
            self.timed.add(Timed(*reading))
        self._given = {name: Ratio(*ratio) for name, ratio in state.get("ratios", {}).items()}
        self._temperatures = tuple((time, degrees) for time, degrees in state.get("temperatures", ()))
        self._find()


def _newer(one: Pair, other: Pair) -> Pair:
    first, second = (
        b if b and (a is None or b.time > a.time) else a for a, b in zip(one, other, strict=True)
    )
    return first, second
