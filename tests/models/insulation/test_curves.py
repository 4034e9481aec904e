import random

import numpy as np
import pytest
from pytest import approx

from reliad.models.insulation.curves import unprotected_currents, unprotected_share

# A thermal release, and an instant one from 160 A.
BREAKER = [(20, 1000), (160, 5), (160, 0.01), (5000, 0.01)]
WIRE = [(10, 100), (1000, 0.01)]  # I²t = 10,000


def test_a_breaker_protects_between_its_instant_release_and_its_own_speed():
    assert np.ravel(unprotected_currents(BREAKER, WIRE, 1, 9000)) == approx([10, 160, 1000, 9000])


def test_the_share_of_length_and_of_current():
    assert unprotected_share(BREAKER, WIRE, 100, 400, of_length=False) == approx(60 / 300)
    assert unprotected_share(BREAKER, WIRE, 100, 400, of_length=True) == approx(0.5)
    assert unprotected_share(BREAKER, WIRE, 160, 400, of_length=True) == 0
    assert unprotected_share(BREAKER, WIRE, 100, 100, of_length=True) == 1
    assert unprotected_share(BREAKER, WIRE, 200, 200, of_length=True) == 0


@pytest.mark.parametrize("seed", range(25))
def test_shares_agree_with_a_walk_along_the_wire(seed):
    dice = random.Random(seed)

    def curve():
        currents = [1, *sorted(10 ** dice.uniform(1, 3) for _ in range(5)), 1e4]
        return list(
            zip(currents, sorted((10 ** dice.uniform(-2, 2) for _ in currents), reverse=True), strict=True)
        )

    trip, burn = curve(), curve()
    least, most = dice.uniform(5, 100), dice.uniform(200, 3000)
    currents = 1 / np.linspace(1 / most, 1 / least, 50_000)
    trips, burns = (np.interp(np.log(currents), *np.log(each).T) for each in (trip, burn))
    assert unprotected_share(trip, burn, least, most, of_length=True) == approx(
        np.mean(burns < trips), abs=2e-4
    )
