"""The tariff menu: a factor on the network tariff for each pair of contracted λ and T."""

from collections.abc import Sequence
from typing import NamedTuple

from reliad.models.durations import YEAR
from reliad.models.supply.contract import Standing, Terms
from reliad.models.supply.forecast import Belief, outlook
from reliad.models.supply.tally import NOTHING


class Entry(NamedTuple):
    max_interruptions: int
    max_mean_duration: float
    factor: float


class Offer(NamedTuple):
    entry: Entry
    chance: float  # of getting through a whole year without a breach


def tariff_factor(menu: Sequence[Entry], terms: Terms) -> float | None:
    """Off the menu there is no factor: a price is agreed, never interpolated."""
    limits = (terms.max_interruptions, terms.max_mean_duration)
    return next((entry.factor for entry in menu if entry[:2] == limits), None)


def offers(menu: Sequence[Entry], belief: Belief) -> list[Offer]:
    """Each entry's chance of being honoured, the dearest first."""

    def chance(entry: Entry) -> float:
        terms = Terms(entry.max_interruptions, entry.max_mean_duration)
        return 1 - outlook(Standing(terms, NOTHING), belief, YEAR).breach_probability

    return [Offer(entry, chance(entry)) for entry in sorted(menu, key=lambda entry: -entry.factor)]


def best_offer(ranked: Sequence[Offer], confidence: float) -> Offer | None:
    return next((offer for offer in ranked if offer.chance >= confidence), None)
