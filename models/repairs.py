"""What a completed repair does to an asset's age."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

from reliad.models.failure_laws import FailureLaw

Grade = Literal["maintenance", "minor", "medium", "overhaul", "replacement"]

# A grade's cost as a share of the replacement cost, where the site gives none. These are assumptions.
USUAL_SHARES: dict[Grade, float] = {
    "maintenance": 0.05,
    "minor": 0.15,
    "medium": 0.3,
    "overhaul": 0.6,
    "replacement": 1.0,
}


class Repair(NamedTuple):
    time: float
    share: float  # c / z, by which it lifts the present reliability
    replaced: bool


def births(
    law: FailureLaw, born: float | None, age: float | None, repairs: Iterable[Repair]
) -> list[float | None]:
    """When the asset seems to have been new: at first, and then after each repair. None is not known.

    A repair lifts the chance of having lasted so far, r, to min(1, r + c / z). The asset is then as old
    as a new one would be on reaching that r.
    """
    found = [born]
    for repair in repairs:
        before = age if born is None else max(repair.time - born, 0.0)
        if repair.replaced:
            born = repair.time
        elif before is not None and repair.share:
            born = repair.time - min(before, law.age_at(law.reliability(0, before) + repair.share))
        found.append(born)
    return found
