"""Rates learned from observed states: a Gamma posterior for each, with the configured mean as its prior."""

from collections.abc import Sequence
from typing import NamedTuple

from reliad.models.compressors.chain import Rates
from reliad.models.compressors.ledger import Totals

PRIOR_WEIGHT = 3.0  # the configured mean counts as much as this many observed events
# The site file's names for the means of the four rates, in their order.
MEANS = ("mean_time_to_failure", "mean_time_to_repair", "maintenance_interval", "maintenance_duration")


class Estimate(NamedTuple):
    configured: float
    weight: float
    events: float
    exposure: float

    @property
    def mean_time(self) -> float:
        """One over the posterior mean of the rate."""
        return (self.weight * self.configured + self.exposure) / (self.weight + self.events)

    def interval(self, credibility: float) -> tuple[float, float]:
        """The equal-tailed credible interval of the mean time."""
        from scipy.special import gammaincinv

        shape, time = self.weight + self.events, self.weight * self.configured + self.exposure
        tail = (1 - credibility) / 2
        return time / float(gammaincinv(shape, 1 - tail)), time / float(gammaincinv(shape, tail))


def estimate(configured: Sequence[float | None], weight: float, totals: Totals) -> dict[str, Estimate]:
    """An estimate for each of MEANS that is configured."""
    evidence = (
        (totals.failures, totals.running),
        (totals.repairs, totals.repairing),
        (totals.maintenance_starts, totals.running_while_sound),
        (totals.maintenance_ends, totals.maintenance),
    )
    return {
        name: Estimate(mean, weight, events, exposure)
        for name, mean, (events, exposure) in zip(MEANS, configured, evidence, strict=True)
        if mean is not None
    }


def rates(estimates: dict[str, Estimate]) -> Rates:
    return Rates(*(1 / estimates[name].mean_time if name in estimates else 0.0 for name in MEANS))
