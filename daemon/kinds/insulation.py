"""The insulation of a cable, a winding or a circuit: its index, grade and trend."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

from reliad.daemon.insulation.settings import InsulationSettings
from reliad.daemon.kinds.base import Asset, World
from reliad.daemon.kinds.declaration import AlarmSpec, Condition, Report, Result
from reliad.models.durations import HOUR, format_duration, significant
from reliad.models.inputs import Number
from reliad.models.insulation import index
from reliad.models.insulation.record import GIVEN_RATIOS, Findings, Record
from reliad.models.insulation.timed_tests import STEPS, Ratio, ratios, started
from reliad.models.insulation.trend import FEWEST_POINTS, Point, Trend, fit
from reliad.models.reading import Quality, Reading
from reliad.models.times import format_local, format_time

BAD = AlarmSpec("InsulationBad", "critical", "The resistance or the polarization index is below its minimum.")
SUSPECT = AlarmSpec("InsulationSuspect", "warning", "The absorption ratio says that the insulation is damp.")
FALLING = AlarmSpec(
    "InsulationFalling", "warning", "The trend of the resistance reaches its minimum within `trend_warning`."
)
SHORT_CIRCUIT_INDEX = Result(
    "short_circuit_index", "The short-circuit index of the insulation. It ranks; it is no grade.", "ratio"
)

_CLEAR = Condition(False, None, str)
_ALL_CLEAR = {alarm.name: _CLEAR for alarm in (BAD, SUSPECT, FALLING)}
_REFERENCE_NOTES = {
    (False, False): ("No ratios belong to this resistance: the index uses the reference ratios, 1.5 and 3.",),
    (False, True): ("This test has no absorption ratio: the index uses the reference ratio, 1.5.",),
    (True, False): ("This test has no polarization index: the index uses the reference ratio, 3.",),
    (True, True): (),
}
# Looking up an enum's member is slow enough to count here.
_OVER_RANGE, _HISTORICAL = Quality.OVER_RANGE, Quality.HISTORICAL


def _resistance(name: str, text: str) -> Number:
    return Number(name, text, "MΩ", minimum=0, maximum=1e10, over_range=True)


def _withhold_grade(report: Report) -> None:
    """With no condition stated, the alarms stay as they are."""
    report.results.pop("grade", None)
    report.conditions = {}
    report.unknown = True


class Insulation(Asset[InsulationSettings]):
    """The insulation of a cable, winding or circuit, from a monitor or from periodic tests."""

    kind = "insulation"
    settings_type = InsulationSettings
    inputs = (
        _resistance("resistance", "The resistance from a monitor, or after 60 s of a test."),
        Number("absorption_ratio", "R60 / R15, as the meter gives it.", minimum=0, maximum=1000),
        Number("polarization_index", "R600 / R60, as the meter gives it.", minimum=0, maximum=1000),
        _resistance("r15", "The resistance after 15 s of a test."),
        _resistance("r60", "The resistance after 60 s of a test."),
        _resistance("r600", "The resistance after 600 s of a test."),
        Number("temperature", "The temperature of the insulation.", "°C", minimum=-100, maximum=400),
    )
    results = (
        Result("grade", "The verdict on the insulation.", words=("good", "suspect", "bad"), headline=True),
        Result(
            "resistance", "The insulation resistance, after any temperature correction.", "MΩ", headline=True
        ),
        SHORT_CIRCUIT_INDEX,
        Result("relative_risk", "The short-circuit index over that of the reference object."),
        Result("absorption_ratio", "R60 / R15, if it belongs to the newest resistance."),
        Result("polarization_index", "R600 / R60, if it belongs to the newest resistance."),
        Result("time_to_limit_seconds", "The time until a falling trend reaches the minimum.", "seconds"),
    )
    alarms = (BAD, SUSPECT, FALLING)

    def __init__(self, name: str, settings: InsulationSettings, world: World) -> None:
        super().__init__(name, settings, world)
        # Plain copies: attributes of a settings model are slower to read.
        self._minimum = settings.minimum_resistance
        self._coefficient = settings.coefficient
        self._correction = correction = settings.temperature_correction
        self._reference = index.reference_index(settings.coefficient)
        self._record = Record(
            settings.test_window, settings.trend_interval, correction.within if correction else HOUR
        )
        self._trend: Trend | None = None
        self._limit_at = self._warn_at = math.inf

    def observe(self, name: str, reading: Reading) -> None:
        value: Any = reading.value
        if name == "resistance":
            self._record.add_resistance(reading.time, value, reading.quality is _OVER_RANGE)
        elif name == "temperature":
            self._record.add_temperature(reading.time, value)
        elif reading.quality is _HISTORICAL:  # good for the trend, but no evidence about the present
            if name == "r60":
                self._record.add_resistance(reading.time, value, False)
        elif name in GIVEN_RATIOS:
            self._record.add_ratio(name, reading.time, value)
        else:
            self._record.add_timed(name, reading.time, value, reading.quality is _OVER_RANGE)
            if name == "r60":
                self._record.add_resistance(reading.time, value, reading.quality is _OVER_RANGE)

    def evaluate(self, now: float) -> Report:
        report = Report()
        name, reading = "resistance", self.latest.get("resistance")
        r60 = self.latest.get("r60")
        if r60 is not None and (reading is None or r60.time >= reading.time):
            name, reading = "r60", r60
        if reading is None or name in self.missing:
            return self._without_resistance(report, now)

        record = self._record
        findings = record.findings
        resistance: Any = reading.value
        absorption = polarization = None
        if findings is not None:
            absorption = self._beside(findings.absorption, "absorption_ratio", name, reading.time)
            polarization = self._beside(findings.polarization, "polarization_index", name, reading.time)
        report.notes = _REFERENCE_NOTES[absorption is not None, polarization is not None]
        if self._correction is not None:
            resistance = self._correct(report, resistance, reading.time)
        omega = index.short_circuit_index(
            resistance,
            index.REFERENCE_ABSORPTION if absorption is None else absorption,
            index.REFERENCE_POLARIZATION if polarization is None else polarization,
            self._coefficient,
        )
        results = report.results = {
            "grade": "good",
            "resistance": resistance,
            "short_circuit_index": omega,
            "relative_risk": omega / self._reference,
        }
        report.conditions = _ALL_CLEAR.copy()
        if findings is not None:
            if absorption is not None:
                results["absorption_ratio"] = absorption
            if polarization is not None:
                results["polarization_index"] = polarization
            self._grade_ratios(report, findings, now)
        if reading.quality is _OVER_RANGE:
            self._beyond_range(report, resistance)
            return report
        if resistance < self._minimum:
            self._grade(report, BAD, partial(self._describe_low, resistance, absorption))
        if record.history_changed:
            self._refit()
        if self._limit_at < math.inf:
            self._count_down(report, resistance, now)
        return report

    def _without_resistance(self, report: Report, now: float) -> Report:
        if self._record.findings is not None:
            self._grade_ratios(report, self._record.findings, now)
        if report.results.get("grade") == "bad":  # no resistance could make that better
            report.conditions = {BAD.name: report.conditions[BAD.name]}
        else:
            _withhold_grade(report)
        report.note("There is no usable resistance.")
        return report

    def _beside(self, ratio: Ratio | None, given: str, name: str, time: float) -> float | None:
        """A ratio's value, if it may go into one index with the resistance of this input and time."""
        if ratio is None or (given in self.missing and not ratio.timed):
            return None
        if time == ratio.time:
            return ratio.value
        if ratio.timed and name == "r60":
            return None
        window = self.settings.test_window
        valid = window if name == "r60" else max(window, self.settings.ratios_valid_for)
        return ratio.value if -window <= time - ratio.time <= valid else None

    def _correct(self, report: Report, resistance: float, time: float) -> float:
        temperature = self._record.temperature_at(time)
        if temperature is None:
            report.note("No temperature was taken with this resistance, so it is not corrected.")
            return resistance
        return self._at_reference(resistance, temperature)

    def _at_reference(self, resistance: float, temperature: float) -> float:
        assert self._correction is not None
        return index.corrected(resistance, temperature, self._correction.reference, self._correction.halving)

    def _grade_ratios(self, report: Report, findings: Findings, now: float) -> None:
        """A bare resistance says nothing about the ratios, so their verdict stands until the next test."""
        absorption, polarization = findings.absorption, findings.polarization
        if now < findings.open_until:
            absorption, polarization = absorption or findings.earlier, polarization or findings.earlier
            report.wake_at = findings.open_until
        settings = self.settings
        if absorption and self._fails(absorption, settings.minimum_absorption_ratio):
            self._grade_by(report, SUSPECT, "absorption_ratio", absorption)
        if polarization and self._fails(polarization, settings.minimum_polarization_index):
            self._grade_by(report, BAD, "polarization_index", polarization)

    def _fails(self, ratio: Ratio, minimum: float) -> bool:
        # The margin keeps 1.17 / 0.9 from falling a rounding error short of 1.3.
        if ratio.value is None or ratio.value >= minimum - 1e-12:
            return False
        return ratio.resistance is None or ratio.resistance <= self.settings.ignore_ratios_above

    def _grade_by(self, report: Report, alarm: AlarmSpec, name: str, ratio: Ratio) -> None:
        if name not in report.results:
            words = name.replace("_", " ")
            report.note(f"The {words} of an earlier test is below its minimum, and stands until a new test.")
        self._grade(report, alarm, partial(self._describe_ratio, alarm, ratio))

    def _grade(self, report: Report, alarm: AlarmSpec, describe: Callable[[], str]) -> None:
        report.results["grade"] = "bad" if alarm is BAD else "suspect"
        report.conditions[SUSPECT.name] = _CLEAR  # one problem, one alarm
        report.flag(alarm, True, describe)

    def _beyond_range(self, report: Report, least: float) -> None:
        report.note("The meter was over its range: the resistance is at least, and the index at most, this.")
        if least < self._minimum and report.results["grade"] != "bad":
            report.note("The meter's range ends below the minimum, so there is no grade.")
            _withhold_grade(report)

    def _comparable(self, point: Point) -> float | None:
        if point.over_range:
            return None
        if self._correction is None:
            return point.resistance
        return None if point.temperature is None else self._at_reference(point.resistance, point.temperature)

    def _refit(self) -> None:
        self._record.history_changed = False
        points = self._record.history.points()
        usable = [(point.time, value) for point in points if (value := self._comparable(point)) is not None]
        self._trend = trend = fit(usable)
        self._limit_at = trend.reaches(self._minimum) if trend else math.inf
        warning = self.settings.trend_warning
        self._warn_at = trend.surely_reaches(self._minimum) - warning if trend and warning else math.inf

    def _count_down(self, report: Report, resistance: float, now: float) -> None:
        if resistance < self._minimum:
            report.results["time_to_limit_seconds"] = 0.0
            return
        left = report.results["time_to_limit_seconds"] = self._limit_at - now if self._limit_at > now else 0.0
        report.refresh_every = HOUR
        if self._trend and now >= self._warn_at:
            describe = partial(self._describe_falling, resistance, left, self._trend)
            report.flag(FALLING, True, describe)
        elif self._warn_at < report.wake_at:
            report.wake_at = self._warn_at

    def _describe_low(self, resistance: float, absorption: float | None) -> str:
        if absorption is None:
            cause = "moisture, dirt or damage"
        elif absorption < self.settings.minimum_absorption_ratio:
            cause = f"moisture, since the absorption ratio is only {significant(absorption)}"
        else:
            cause = f"damage or dirt, since the absorption ratio of {significant(absorption)} says it is dry"
        corrected = " after temperature correction" if self._correction else ""
        return (
            f"The insulation resistance of {self.name} is {significant(resistance)} MΩ{corrected}, below its "
            f"minimum of {self._minimum:g} MΩ. Likely cause: {cause}."
        )

    def _describe_ratio(self, alarm: AlarmSpec, ratio: Ratio) -> str:
        settings = self.settings
        words, minimum, cause = (
            ("polarization index", settings.minimum_polarization_index, "wet, dirty or aged insulation")
            if alarm is BAD
            else ("absorption ratio", settings.minimum_absorption_ratio, "moisture")
        )
        return (
            f"The {words} of {self.name} is {significant(ratio.value or 0.0)}, below its minimum of "
            f"{minimum:g} (tested {format_local(ratio.time, self.world.settings.zone)}). "
            f"Likely cause: {cause}."
        )

    def _describe_falling(self, resistance: float, left: float, trend: Trend) -> str:
        when = f"in {format_duration(left)}" if left else "about now"
        return (
            f"The insulation resistance of {self.name} is {significant(resistance)} MΩ and halves every "
            f"{format_duration(math.log(0.5) / trend.slope)}: it will reach its minimum of "
            f"{self._minimum:g} MΩ {when}. Likely cause: moisture or dirt getting in, or ageing."
        )

    def explain(self, now: float) -> dict[str, Any]:
        if self._record.history_changed:
            self._refit()
        trend = self._trend
        summary: dict[str, Any] = {"note": f"A trend needs {FEWEST_POINTS} comparable points."}
        if trend is not None:
            summary = {"since": format_time(trend.since), "surely_falling": trend.falling}
            if trend.slope:
                key = "halving_time_seconds" if trend.slope < 0 else "doubling_time_seconds"
                summary[key] = math.log(2) / abs(trend.slope)
        return {
            "limits": self.settings.model_dump(
                include={"minimum_resistance", "minimum_polarization_index", "minimum_absorption_ratio"}
            ),
            "reference_index": self._reference,
            "tests": [
                {"time": format_time(started(test))}
                | {name: test[step].resistance if step in test else None for name, step in STEPS.items()}
                | {name: each and each.value for name, each in zip(GIVEN_RATIOS, ratios(test), strict=True)}
                | {"over_range": any(reading.over_range for reading in test.values())}
                for test in self._record.timed.tests
            ],
            "trend": summary,
            "trend_points": [
                {
                    "time": format_time(point.time),
                    "measured": point.resistance,
                    "over_range": point.over_range,
                    "temperature": point.temperature,
                    "resistance": self._comparable(point),
                    "fitted": trend.at(point.time) if trend and point.time >= trend.since else None,
                }
                for point in self._record.history.points()
            ],
        }

    def save(self) -> dict[str, Any]:
        return self._record.save()

    def load(self, state: dict[str, Any]) -> None:
        self._record.load(state)
