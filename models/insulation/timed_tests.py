"""Readings taken after 15, 60 and 600 seconds, joined into tests.

Readings are grouped by their own times, so the order of arrival doesn't matter. A test holds each
reading at most once, and spans no more than the window.
"""

from typing import NamedTuple

STEPS = {"r15": 0, "r60": 1, "r600": 2}
# Enough for a late reading to find its own test after a retest has come in.
_TESTS_KEPT = 4
_LARGEST_RATIO = 1000.0  # far above any real one; it keeps a division by almost nothing finite


class Timed(NamedTuple):
    time: float
    step: int
    resistance: float
    over_range: bool


class Ratio(NamedTuple):
    """`value` is None where the meter's range hid it. `resistance` is the R60 of its test, if known."""

    value: float | None
    time: float
    resistance: float | None
    timed: bool = False  # worked out from timed readings, not given by the meter


Test = dict[int, Timed]


class TimedTests:
    __slots__ = ("_window", "tests")

    def __init__(self, window: float) -> None:
        self._window = window
        self.tests: list[Test] = []  # oldest first

    def readings(self) -> list[Timed]:
        return [reading for test in self.tests for reading in test.values()]

    def add(self, new: Timed) -> bool:
        """Say whether any ratio may have changed. A reading with the time and step of another corrects it."""
        tests = self.tests
        if not tests or new[:2] > next(reversed(tests[-1].values()))[:2]:
            self._append(new)
            changed = len(tests[-1]) > 1
        else:
            readings = sorted([new, *(old for old in self.readings() if old[:2] != new[:2])])
            tests.clear()
            for reading in readings:
                self._append(reading)
            changed = True
        while len(tests) > _TESTS_KEPT:
            # The newest test with a ratio outlives any number of lone readings.
            spared = has_ratio(tests[0]) and not any(map(has_ratio, tests[1:]))
            changed |= has_ratio(tests.pop(1 if spared else 0))
        return changed

    def _append(self, reading: Timed) -> None:
        test = self.tests[-1] if self.tests else {}
        if test and reading.step not in test and reading.time - started(test) <= self._window:
            test[reading.step] = reading
        else:
            self.tests.append({**_take_stray(test, reading), reading.step: reading})


def _take_stray(test: Test, following: Timed) -> Test:
    """Take back a reading that only filled a hole in `test`, and really opens the next one."""
    if len(test) < 2:
        return {}
    *_, before, last = test.values()
    out_of_turn = last.step < before.step and last.step < following.step
    if out_of_turn and following.time - last.time < last.time - before.time:
        return {last.step: test.pop(last.step)}
    return {}


def started(test: Test) -> float:
    return next(iter(test.values())).time


def has_ratio(test: Test) -> bool:
    return len(test) > 1 and STEPS["r60"] in test


def ratios(test: Test) -> tuple[Ratio | None, Ratio | None]:
    """The absorption ratio and the polarization index, each if both its readings were taken."""
    r15, r60, r600 = test.get(0), test.get(1), test.get(2)
    if r60 is None:
        return None, None
    return (
        r15 and Ratio(_quotient(r60, r15), r60.time, r60.resistance, timed=True),
        r600 and Ratio(_quotient(r600, r60), r60.time, r60.resistance, timed=True),
    )


def _quotient(later: Timed, earlier: Timed) -> float | None:
    if later.over_range or earlier.resistance == 0:
        return None
    quotient = min(later.resistance / earlier.resistance, _LARGEST_RATIO)
    # A resistance that came down from beyond the range has fallen, by at least this much.
    return None if earlier.over_range and quotient >= 1 else quotient
