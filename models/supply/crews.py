"""How far from its base a crew can serve, given that travel drives the time to restore supply."""

import math
from collections.abc import Sequence
from enum import StrEnum
from typing import NamedTuple

from reliad.models.durations import HOUR, format_duration
from reliad.models.errors import InputError

TRAVEL_STAGES = (3, 11)  # reaching the breaker, and reaching the fault
# Engineering defaults for country roads.
SPEED_KMH = 30.0
ROAD_FACTOR = 1.3


class Zone(StrEnum):
    LINEAR = "linear"
    CIRCULAR = "circular"


_MEAN_SHARE = {Zone.LINEAR: 1 / 2, Zone.CIRCULAR: 2 / 3}
# Published: how much worse a combined operations-and-maintenance crew does than a dedicated one.
_COMBINED = {Zone.LINEAR: 1.24, Zone.CIRCULAR: 1.26}


class Crew(NamedTuple):
    zone: Zone = Zone.CIRCULAR
    speed_kmh: float = SPEED_KMH
    road_factor: float = ROAD_FACTOR
    combined: bool = False
    district_share: float | None = None  # a real district's mean distance over its greatest

    def mean_distance(self, radius_km: float) -> float:
        return radius_km * (_MEAN_SHARE[self.zone] if self.district_share is None else self.district_share)

    def travel_time(self, radius_km: float) -> float:
        hours = self.mean_distance(radius_km) * self.road_factor / self.speed_kmh
        return hours * HOUR * (_COMBINED[self.zone] if self.combined else 1.0)

    def stages(self, stages: Sequence[float], radius_km: float) -> list[float]:
        """The stages of restoration with this crew's journeys in them."""
        travel = self.travel_time(radius_km)
        return [travel if number in TRAVEL_STAGES else time for number, time in enumerate(stages, 1)]

    def largest_radius(self, stages: Sequence[float], target: float) -> float:
        fixed = math.fsum(self.stages(stages, 0.0))
        if target < fixed:
            raise InputError(
                f"no radius meets a target of {format_duration(target)}: the stages without travel already "
                f"take {format_duration(fixed)}; shorten them, or allow more time"
            )
        return (target - fixed) / (len(TRAVEL_STAGES) * self.travel_time(1.0))


def district_share(places: Sequence[tuple[float, float]]) -> float:
    """From each place's distance and customers: the customer-weighted mean distance over the greatest."""
    weighted = math.fsum(distance * customers for distance, customers in places)
    if weighted <= 0:
        raise InputError("no customer is any distance from the base; give distances and customers above zero")
    farthest = max(distance for distance, customers in places if customers)
    return weighted / math.fsum(customers for _, customers in places) / farthest
