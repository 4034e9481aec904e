"""One compressor unit: its state, and the history of its states."""

import math
from collections.abc import Sequence
from itertools import zip_longest
from typing import Any

from reliad.daemon.kinds.base import Asset, AssetSettings, World
from reliad.daemon.kinds.declaration import AlarmSpec, Report, Result
from reliad.models.compressors.ledger import STATES, UNKNOWN, Ledger, seen, until_seen_again
from reliad.models.durations import HOUR
from reliad.models.inputs import Word
from reliad.models.reading import Reading
from reliad.models.spans import Span
from reliad.models.timeline import Timeline
from reliad.models.times import format_local, format_time

FAILED = AlarmSpec("CompressorUnitFailed", "warning", "A compressor unit reports that it has failed.")
_CHANGES_SHOWN = 20
_REPEATS_KEPT = 512  # a site may have hundreds of units that repeat their state every second


class UnitSettings(AssetSettings):
    pass


class CompressorUnit(Asset[UnitSettings]):
    """One unit of a compressor shop."""

    kind = "compressor_unit"
    settings_type = UnitSettings
    inputs = (Word("state", "What the unit is doing.", STATES),)
    results = (
        Result("state", "What the unit is doing.", words=STATES, headline=True),
        Result(
            "time_in_state_seconds",
            "The unit's time balance since it was first seen, with blind time as `unknown`.",
            "seconds",
            label="state",
        ),
    )
    alarms = (FAILED,)

    def __init__(self, name: str, settings: UnitSettings, world: World) -> None:
        super().__init__(name, settings, world)
        self.timeline = Timeline(_REPEATS_KEPT)
        self.edits: list[float] = []  # the time of each reading that changed the timeline, as they came
        self._history = UnitHistory(Ledger(1, 1, (0.0, 1.0)), 1)

    @property
    def state(self) -> str:
        return self.word("state") or UNKNOWN

    def observe(self, name: str, reading: Reading) -> None:
        if self.timeline.add(reading.time, str(reading.value)):
            self.edits.append(reading.time)

    def evaluate(self, now: float) -> Report:
        report = Report()
        if self.timeline.changes:
            report.results["time_in_state_seconds"] = self.balance(now)
            report.refresh_every = HOUR
        state = self.state
        if state == UNKNOWN:
            report.unknown = True
        else:
            report.results["state"] = state
            report.flag(FAILED, state == "failed", self._describe)
            if state == "maintenance":
                report.abnormal = "It is in maintenance."
        return report

    def balance(self, now: float) -> dict[str, float]:
        totals = self._history.ledger([self]).between(-math.inf, now)
        return {state: getattr(totals, state) for state in (*STATES, UNKNOWN)}

    def _describe(self) -> str:
        changes = self.timeline.changes
        place = next((at for at in reversed(range(len(changes))) if changes[at][1] == "failed"), None)
        if place is None:
            return f"Compressor unit {self.name} has failed."
        cause = {
            "running": "It was running: look for the trip in its control system's log.",
            "standby": "It was on standby, so it has probably failed to start.",
            "maintenance": "It was in maintenance, so a defect has probably been found.",
        }.get(changes[place - 1][1] if place else UNKNOWN, "It had already failed when first seen.")
        since = format_local(changes[place][0], self.world.settings.zone)
        return f"Compressor unit {self.name} has been failed since {since}. {cause}"

    def explain(self, now: float) -> dict[str, Any]:
        balance = self.balance(now)
        whole = sum(balance.values())
        return {
            "time_balance": [
                {"state": state, "time_seconds": seconds, "share": seconds / whole if whole else None}
                for state, seconds in balance.items()
            ],
            "recent_changes": [
                {"time": format_time(time), "state": state}
                for time, state in reversed(self.timeline.changes[-_CHANGES_SHOWN:])
            ],
        }

    def save(self) -> dict[str, Any]:
        return self.timeline.save()

    def load(self, state: dict[str, Any]) -> None:
        if state:
            self.timeline.load(state)
            self.edits.append(-math.inf)


class UnitHistory:
    """Keeps a ledger in step with some units, redoing only what new readings or blind spans have touched."""

    def __init__(self, ledger: Ledger, units: int) -> None:
        self._ledger = ledger
        self._followed: list[CompressorUnit | None] = [None] * units
        self._edits_taken = [0] * units
        self._blind: list[list[Span]] = [[] for _ in range(units)]

    def ledger(self, units: Sequence[CompressorUnit]) -> Ledger:
        since = math.inf
        for place, unit in enumerate(units):
            if unit is not self._followed[place]:
                self._followed[place], since = unit, -math.inf
            blind = until_seen_again(unit.blind_spans("state"), unit.timeline.changes)
            since = min(
                since, *unit.edits[self._edits_taken[place] :], _first_difference(self._blind[place], blind)
            )
            self._edits_taken[place], self._blind[place] = len(unit.edits), blind
        if since < math.inf:
            self._ledger.redo(
                since,
                [
                    seen(unit.timeline.changes, blind, since)
                    for unit, blind in zip(units, self._blind, strict=True)
                ],
            )
        return self._ledger


def _first_difference(old: list[Span], new: list[Span]) -> float:
    if old != new:
        for one, other in zip_longest(old, new, fillvalue=Span(math.inf, math.inf)):
            if one != other:
                return min(one.start, other.start)
    return math.inf
