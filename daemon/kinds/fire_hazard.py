"""The fire hazard of a network of sections, from the live state of its insulation."""

from functools import partial
from typing import Any

from reliad.daemon.kinds.base import Asset, World
from reliad.daemon.kinds.declaration import AlarmSpec, Report, Result
from reliad.daemon.kinds.fire_hazard_settings import FireHazardSettings
from reliad.daemon.kinds.insulation import SHORT_CIRCUIT_INDEX
from reliad.models.durations import significant
from reliad.models.independent import any_of
from reliad.models.insulation import fire
from reliad.models.insulation.fire import REFERENCE_FAULTS, Section

RISK_HIGH = AlarmSpec(
    "FireRiskHigh", "warning", "The yearly fire probability is above `limit`.", "above", limit_key="limit"
)
_NAMES_SHOWN = 5


class FireHazard(Asset[FireHazardSettings]):
    """A network of sections, in which an arcing fault may burn through before the protection trips."""

    kind = "fire_hazard"
    settings_type = FireHazardSettings
    results = (
        Result(
            "fire_probability",
            "The yearly probability of a fire. It ranks; it is no forecast.",
            "ratio",
            headline=True,
        ),
        Result(
            "fire_probability_with_rcd", "The same with a residual current device on every section.", "ratio"
        ),
        Result(
            "fault_fire_probability",
            "The yearly fire probability from one type of fault.",
            "ratio",
            label="fault",
        ),
        Result(
            "unprotected_share",
            "The share of the length that burns through before a trip.",
            "ratio",
            label="fault",
        ),
        SHORT_CIRCUIT_INDEX,
    )
    alarms = (RISK_HIGH,)

    def __init__(self, name: str, settings: FireHazardSettings, world: World) -> None:
        super().__init__(name, settings, world)
        listed = settings.sections
        self._names = [each.name or f"section {place}" for place, each in enumerate(listed, 1)]
        self._insulation: list[str | None] = [settings.of(each, "insulation") for each in listed]
        self._sections = [
            Section(each.length, settings.shares(each), bool(settings.of(each, "residual_current_device")))
            for each in listed
        ]
        self._faults = REFERENCE_FAULTS | settings.fault_probabilities.model_dump(exclude_none=True)
        self._shares = fire.unprotected_shares(self._sections)
        # The insulation of a section that is protected throughout has no bearing on the result.
        self._needed = {
            name
            for name, section in zip(self._insulation, self._sections, strict=True)
            if any(map(section.exposed, REFERENCE_FAULTS))
        }

    def _measured(self) -> dict[str, dict[str, Any]]:
        return {name: self.world.assets[name].report.results for name in self._insulation if name}

    def _risks(self, measured: dict[str, dict[str, Any]]) -> list[float | None]:
        return [measured[name].get("relative_risk") if name else 1.0 for name in self._insulation]

    def _terms(self, risks: list[float | None]) -> list[dict[str, float]]:
        """Unknown sections add nothing, so with any of them the sum is only a lower bound."""
        return fire.terms(self._sections, (risk or 0.0 for risk in risks), self._faults)

    def evaluate(self, now: float) -> Report:
        report, measured = Report(), self._measured()
        report.results["unprotected_share"] = self._shares
        risks = self._risks(measured)
        terms = self._terms(risks)
        faults = fire.by_fault(terms)
        probability, limit = any_of(faults.values()), self.settings.limit
        unknown = [name for name, results in measured.items() if "relative_risk" not in results]
        if measured and not unknown:
            report.results["short_circuit_index"] = any_of(
                each["short_circuit_index"] for each in measured.values()
            )
        if None in self._insulation:
            report.note("Sections with no insulation asset are taken to be like the reference object.")
        if poor := [name for name, results in measured.items() if results.get("grade", "good") != "good"]:
            report.note(
                f"Not graded good: {_some(poor)}. Low ratios lower the index, and this figure with it."
            )
        if lacking := [name for name in unknown if name in self._needed]:
            report.unknown = True
            report.note(f"There is no index of {_some(lacking)}; the rest gives {significant(probability)}.")
        else:
            report.results["fire_probability"] = probability
            report.results["fire_probability_with_rcd"] = any_of((faults | {"enclosure": 0.0}).values())
            report.results["fault_fire_probability"] = faults
        if not lacking or (limit is not None and probability > limit):
            report.level(RISK_HIGH, probability, limit, partial(self._describe, terms, risks, bool(lacking)))
        return report

    def _describe(
        self, terms: list[dict[str, float]], risks: list[float | None], least: bool, limit: float
    ) -> str:
        place = max(range(len(terms)), key=lambda each: sum(terms[each].values()))
        fault = max(terms[place], key=terms[place].__getitem__)
        words = "faults to the enclosure" if fault == "enclosure" else f"{fault.replace('_', '-')} faults"
        sentence = (
            f"The yearly fire probability of {self.name} is {'at least ' if least else ''}"
            f"{significant(fire.fire_probability(terms))}, above the limit of {limit:g}. Leading cause: "
            f"{words} in {self._names[place]}, of which {100 * self._sections[place].exposed(fault):.0f} % "
            "is unprotected"
        )
        if insulation := self._insulation[place]:
            sentence += f", with {insulation} at {significant(risks[place] or 0.0)} times the reference risk"
        return sentence + (". A residual current device would remove it." if fault == "enclosure" else ".")

    def explain(self, now: float) -> dict[str, Any]:
        measured = self._measured()
        risks = self._risks(measured)
        terms = self._terms(risks)
        faults = self.report.results.get("fault_fire_probability", {})
        sections = [
            {
                "section": name,
                "length": section.length,
                "insulation": insulation,
                "grade": measured[insulation].get("grade") if insulation else None,
                "relative_risk": risk,
                "residual_current_device": section.residual_current_device,
                **{f"unprotected_{fault}": section.exposed(fault) for fault in REFERENCE_FAULTS},
                "fire_probability": None if risk is None else any_of(part.values()),
            }
            for name, section, insulation, risk, part in zip(
                self._names, self._sections, self._insulation, risks, terms, strict=True
            )
        ]
        return {
            "faults": [
                {
                    "fault": fault,
                    "reference_probability": probability,
                    "unprotected_share": self._shares[fault],
                    "fire_probability": faults.get(fault),
                }
                for fault, probability in self._faults.items()
            ],
            "sections": sorted(sections, key=worst_first),
        }


def worst_first(row: dict[str, Any]) -> float:
    """A sort key. What is unknown comes first, so that it is not taken for the safest."""
    probability: float | None = row.get("fire_probability")
    return -2.0 if probability is None else -probability


def _some(names: list[str]) -> str:
    more = len(names) - _NAMES_SHOWN
    return ", ".join(names[:_NAMES_SHOWN]) + (f" and {more} more" if more > 0 else "")
