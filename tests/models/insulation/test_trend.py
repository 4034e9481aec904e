import math
import random

import pytest
from pytest import approx
from scipy.stats import theilslopes

from reliad.models.insulation.trend import fit


@pytest.mark.parametrize("seed", range(10))
def test_the_line_agrees_with_scipy(seed):
    dice = random.Random(seed)
    times = sorted(dice.sample(range(1000), dice.randint(3, 32)))
    logs = [5 - 0.004 * time + dice.gauss(0, 0.2) for time in times]
    trend = fit([(time, math.exp(log)) for time, log in zip(times, logs, strict=True)])
    slope, intercept, *_ = theilslopes(logs, times, method="joint")
    assert (trend.slope, math.log(trend.at(0))) == approx((slope, intercept))


def test_scatter_alone_is_seldom_called_a_fall():
    dice = random.Random(1)
    trends = [fit([(day, math.exp(dice.gauss(3, 0.2))) for day in range(20)]) for _ in range(1000)]
    assert 20 < sum(trend.falling for trend in trends) < 70


def test_two_points_are_no_trend_and_a_steady_one_reaches_no_limit():
    assert fit([(0, 9), (1, 3)]) is None
    assert fit([(0, 9), (1, 9), (2, 9)]).reaches(0.5) == math.inf
    assert fit([(0, 9), (1, 3), (2, 1)]).reaches(1 / 9) == approx(4)


def test_a_dead_short_among_the_points_is_one_more_outlier():
    assert fit([(day, 0 if day == 3 else 64 / 2**day) for day in range(8)]).slope == approx(-math.log(2))
