"""The closed forms against a simulation that draws the rates, and then every interruption."""

import math

import numpy as np
import pytest

from reliad.models.durations import HOUR, YEAR
from reliad.models.supply.contract import Standing, Terms
from reliad.models.supply.forecast import Belief, Design, outlook
from reliad.models.supply.tally import Totals

PRICES = {"price_per_interruption": 500, "price_per_hour": 200, "price_per_long_interruption": 300}


def simulate(terms, design, past, ongoing, watched, remaining, runs):
    """Hours and years. The prior weighs three interruptions, and five minutes is the least length."""
    rng, least = np.random.default_rng(5), 5 / 60
    so_far = past + ([ongoing] if ongoing else [])
    rate = rng.gamma(3 + len(so_far), 1 / (3 / design[0] + watched), runs)
    mending = rng.gamma(4 + len(past), 1 / (3 * (design[1] - least) + sum(h - least for h in so_far)), runs)
    longest = terms.max_single_duration / HOUR
    count, hours = np.full(runs, len(so_far)), np.full(runs, float(sum(so_far)))
    long = np.full(runs, sum(each > longest for each in past))
    if ongoing:
        rest = rng.exponential(1 / mending)
        hours, long = hours + rest, long + (ongoing + rest > longest)
    clock = rng.exponential(1 / rate)
    while (due := clock < remaining).any():
        length = least + rng.exponential(1 / mending)
        count, hours, long = count + due, hours + due * length, long + due * (length > longest)
        clock += rng.exponential(1 / rate)
    too_many = np.maximum(0, count - terms.max_interruptions)
    too_long = np.maximum(0, hours - count * min(terms.max_mean_duration / HOUR, 1e9))
    return (too_many > 0) | (too_long > 0) | (long > 0), 500 * too_many + 200 * too_long + 300 * long


@pytest.mark.parametrize(
    ("limits", "design", "past", "ongoing", "remaining"),
    [
        ((2, 2, math.inf), (1.5, 1.5), [], None, 1.0),
        ((2, 2, math.inf), (6.59, 7.6), [1.5], None, 0.2),
        ((5, 2, math.inf), (3, 1), [5.0], None, 0.7),
        ((4, 3, math.inf), (2, 2), [1.0], 2.5, 0.5),
        ((6, 3, 4), (3, 2), [1.0, 0.5], None, 0.6),
        ((6, 2, 4), (3, 2), [1.0], 3.0, 0.6),
        ((6, 3, 4), (3, 2), [1.0], 5.0, 0.6),
        ((1, 2, math.inf), (2, 2), [1.0, 3.0], None, 0.5),
        ((0, 0, math.inf), (0.3, 1), [], None, 1.0),
        ((3, math.inf, math.inf), (3, 1), [9.0], None, 0.5),
        ((math.inf, 1, 5), (20, 1), [], None, 1.0),
        ((math.inf, math.inf, 2), (60, 0.5), [], None, 1.0),
        ((2, 1, math.inf), (800, 1), [1.0] * 400, None, 0.5),
        ((420, 1, math.inf), (400, 0.9), [0.9] * 200, None, 0.5),
    ],
)
def test_agrees_with_simulation(limits, design, past, ongoing, remaining):
    terms = Terms(limits[0], limits[1] * HOUR, limits[2] * HOUR, **PRICES)
    so_far, watched, runs = (
        past + ([ongoing] if ongoing else []),
        1 - remaining,
        100_000 if design[0] < 10 else 15_000,
    )
    seen = Totals(len(so_far), round(sum(so_far) * HOUR * 1e6), sum(each > limits[2] for each in so_far))
    belief = Belief.learn(Design(design[0], design[1] * HOUR), seen, watched * YEAR, bool(ongoing))

    ahead = outlook(Standing(terms, seen), belief, remaining * YEAR, ongoing and ongoing * HOUR)

    for figure, draws in zip(
        ahead[:2], simulate(terms, design, past, ongoing, watched, remaining, runs), strict=True
    ):
        assert figure == pytest.approx(draws.mean(), abs=4 * draws.std() / math.sqrt(runs) + 1e-9)


def test_at_the_years_end_the_outlook_is_the_standing():
    terms = Terms(2, 2 * HOUR, **PRICES)
    for count, hours, broken in ((2, 4, 0), (2, 5, 1), (3, 7.5, 1), (0, 0, 0)):
        standing = Standing(terms, Totals(count, round(hours * HOUR * 1e6)))
        ahead = outlook(standing, Belief.learn(Design(3, HOUR), standing.totals), 0.0)
        assert ahead == pytest.approx((broken, standing.sanction, count))


@pytest.mark.parametrize("rate", [0, 1e-4, 1, 1e5])
@pytest.mark.parametrize("single", [1, HOUR, math.inf])
@pytest.mark.parametrize("weight", [0.1, 1000])
def test_extreme_settings_give_sound_numbers(rate, single, weight):
    standing = Standing(Terms(10**9, HOUR, single, **PRICES), Totals())
    ahead = outlook(standing, Belief.learn(Design(rate, 1.0), weight=weight), YEAR)
    assert 0 <= ahead.breach_probability <= 1
    assert 0 <= ahead.expected_sanction < math.inf
