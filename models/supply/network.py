"""Design λ and T of a radial feeder, from its sections, its switches and the stages of restoration."""

import math
from collections.abc import Mapping, Sequence
from typing import Literal, NamedTuple

from reliad.models.durations import YEAR
from reliad.models.supply.forecast import Design

Switch = Literal["none", "sectionaliser", "recloser"]

SWITCHING_STAGES = 5  # a sound section that can be isolated or back-fed is restored after these


class ElementRate(NamedTuple):
    """Faults a year, per thousand elements."""

    sound: float
    defective: float

    def of(self, count: float, defective: float) -> float:
        """Faults a year of `count` elements, of which some are defective."""
        return ((count - defective) * self.sound + defective * self.defective) / 1000


class Section(NamedTuple):
    name: str
    fed_from: str | None  # None for the first, which hangs on the feeder's breaker
    switch: Switch  # at its head
    back_feed: bool
    customers: int
    rate: float  # faults a year on its part of the line
    local_rate: float = 0.0  # faults a year that cut off one consumer and no other


def section_designs(sections: Sequence[Section], stages: Sequence[float]) -> dict[str, Design]:
    """λ and T of a consumer on each section. Every section comes after the one it is fed from."""
    switching, repair = math.fsum(stages[:SWITCHING_STAGES]), math.fsum(stages)
    zones = _zones(sections)
    designs = {}
    for consumer in sections:
        rate, seconds = consumer.local_rate, consumer.local_rate * repair
        for faulty in sections:
            if zones.cuts_off(faulty.name, consumer.name):
                rate += faulty.rate
                seconds += faulty.rate * (repair if zones.waits(faulty.name, consumer.name) else switching)
        designs[consumer.name] = Design(rate, seconds / rate if rate else repair)
    return designs


def mean_design(sections: Sequence[Section], designs: Mapping[str, Design]) -> Design:
    """The mean consumer's λ and T. Without numbers of customers, the sections weigh the same."""
    weights = [each.customers for each in sections] if any(each.customers for each in sections) else None
    pairs = list(zip(weights or [1] * len(sections), (designs[each.name] for each in sections), strict=True))
    interruptions = math.fsum(weight * design.rate for weight, design in pairs)
    seconds = math.fsum(weight * design.rate * design.mean_duration for weight, design in pairs)
    duration = seconds / interruptions if interruptions else pairs[0][1].mean_duration
    return Design(interruptions / sum(weight for weight, _ in pairs), duration)


def in_parallel(first: Design, second: Design, common_share: float) -> Design:
    """Two feeders: their chance overlaps, and a share of the better one's faults that takes out both."""
    both = first.mean_duration + second.mean_duration
    overlaps = first.rate * second.rate * both / YEAR
    duration = first.mean_duration * second.mean_duration / both if both else 0.0
    return Design(overlaps + common_share * min(first.rate, second.rate), duration)


class _Zones(NamedTuple):
    """A zone is what lies between switches. It goes by the name of its first section."""

    paths: dict[str, list[str]]  # by section: the zones from the breaker down to its own
    guards: dict[str, str]  # by section: the zone at whose head a fault on it is cleared
    back_fed: set[str]  # the zones with a back-feed in or below them

    def cuts_off(self, faulty: str, consumer: str) -> bool:
        return self.guards[faulty] in self.paths[consumer]

    def waits(self, faulty: str, consumer: str) -> bool:
        """Whether the consumer has no supply until the fault is repaired."""
        zone, path = self.paths[faulty][-1], self.paths[consumer]
        if zone not in path:
            return False
        return zone == path[-1] or path[path.index(zone) + 1] not in self.back_fed


def _zones(sections: Sequence[Section]) -> _Zones:
    zones = _Zones({}, {}, set())
    for name, above, switch, back_feed, *_ in sections:
        if above is None:
            zones.paths[name], zones.guards[name] = [name], name
        else:
            zones.paths[name] = zones.paths[above] + ([] if switch == "none" else [name])
            zones.guards[name] = name if switch == "recloser" else zones.guards[above]
        if back_feed:
            zones.back_fed.update(zones.paths[name])
    return zones
