"""The reliability indices of IEEE 1366, and its major event days."""

import math
import statistics
from collections.abc import Iterable, Mapping
from datetime import date

from reliad.models.supply.tally import Totals

HISTORY_YEARS = 5
# The standard sets no least number. From fewer days the threshold is chance, and would excuse ordinary ones.
LEAST_DAYS = 10
_DEVIATIONS = 2.5


def indices(
    weighted: Totals, served: int, period: float = 0.0, customers_hit: int | None = None
) -> dict[str, float]:
    """From totals in which each interruption counts once per customer. An undefined index is left out."""
    saidi = weighted.seconds / served
    found = {"saifi": weighted.sustained / served, "saidi_seconds": saidi}
    if weighted.sustained:
        found["caidi_seconds"] = weighted.seconds / weighted.sustained
        if customers_hit:
            found["caifi"] = weighted.sustained / customers_hit
    if period > 0:
        found["asai"] = max(0.0, 1 - saidi / period)
    found["maifi"] = weighted.momentary_openings / served
    found["maifi_e"] = weighted.momentary_events / served
    return found


def major_event_threshold(daily_saidi: Iterable[float]) -> float | None:
    """exp(mean + 2.5 sd) of the logarithms of the days that are not zero, in the unit of those days."""
    logs = [math.log(value) for value in daily_saidi if value > 0]
    if len(logs) < LEAST_DAYS:
        return None
    mean = statistics.fmean(logs)
    deviation = math.sqrt(math.fsum((each - mean) ** 2 for each in logs) / (len(logs) - 1))
    # When all days are alike, rounding must not put every one of them above the threshold.
    return math.exp(mean + _DEVIATIONS * deviation + 1e-12)


def threshold_for(year: int, daily_saidi: Mapping[date, float]) -> float | None:
    """A calendar year's threshold, from up to five years before it."""
    return major_event_threshold(
        value for day, value in daily_saidi.items() if year - HISTORY_YEARS <= day.year < year
    )
