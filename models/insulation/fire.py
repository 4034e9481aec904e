"""The yearly probability of a fire from arcing faults in a network of sections."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

# The published yearly probabilities of each type of fault in the reference object.
REFERENCE_FAULTS = {"single_phase": 0.03, "two_phase": 0.04, "three_phase": 0.015, "enclosure": 0.2}


class Section(NamedTuple):
    length: float
    unprotected: Mapping[str, float]  # by type of fault: the share that burns through before the trip
    residual_current_device: bool = False

    def exposed(self, fault: str) -> float:
        return 0.0 if self.residual_current_device and fault == "enclosure" else self.unprotected[fault]


def unprotected_shares(sections: Sequence[Section]) -> dict[str, float]:
    """K for each type of fault: the unprotected length over the whole length."""
    length = sum(section.length for section in sections)
    return {
        fault: sum(section.length * section.exposed(fault) for section in sections) / length
        for fault in REFERENCE_FAULTS
    }


def joined(sections: Sequence[Section]) -> Section:
    """One section that stands for several with the same insulation."""
    return Section(sum(section.length for section in sections), unprotected_shares(sections))


def terms(
    sections: Sequence[Section], relative_risks: Iterable[float], faults: Mapping[str, float]
) -> list[dict[str, float]]:
    """Each section's part of P K, for each type of fault. Poor insulation scales P, up to certainty."""
    length = sum(section.length for section in sections)
    return [
        {
            fault: min(1.0, probability * risk) * section.exposed(fault) * section.length / length
            for fault, probability in faults.items()
        }
        for section, risk in zip(sections, relative_risks, strict=True)
    ]


def by_fault(parts: Sequence[Mapping[str, float]]) -> dict[str, float]:
    return {fault: min(1.0, sum(part[fault] for part in parts)) for fault in REFERENCE_FAULTS}
