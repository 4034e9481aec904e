import random

import pytest

from reliad.models.insulation.timed_tests import STEPS, Timed, TimedTests


@pytest.mark.parametrize(
    "tests",
    [
        ["r15@15 r60@60 r600@600", "r15@660 r60@705 r600@1245"],
        ["r15@15 r60@60", "r15@200 r60@245 r600@785"],
        ["r60@60 r600@600", "r15@900 r60@945 r600@1485"],
        ["r60@60", "r15@400 r60@445"],
        ["r600@0 r60@60 r15@120", "r600@400 r60@460 r15@520"],
        ["r15@0 r60@45", "r600@1300"],
    ],
)
def test_readings_fall_into_their_own_tests_whatever_their_order(tests):
    wanted = [
        [
            Timed(float(time), STEPS[name], 1.0, False)
            for name, time in (each.split("@") for each in test.split())
        ]
        for test in tests
    ]
    readings = [reading for test in wanted for reading in test]
    for order in (readings, readings[::-1], readings[1::2] + readings[::2] + readings):
        joined = TimedTests(1200)
        for reading in order:
            joined.add(reading)
        assert [list(test.values()) for test in joined.tests] == wanted


def test_any_few_readings_group_alike_in_any_order():
    dice = random.Random(1)
    places = [(time, step) for time in (0, 5, 45, 300, 600, 1300, 1345) for step in STEPS.values()]
    for _ in range(3000):
        readings = [Timed(time, step, 1.0, False) for time, step in sorted(dice.sample(places, 5))]
        in_turn, shuffled = TimedTests(1200), TimedTests(1200)
        for one, other in zip(readings, dice.sample(readings, 5), strict=True):
            in_turn.add(one)
            shuffled.add(other)
        assert shuffled.tests == in_turn.tests


def test_a_reading_at_the_same_time_corrects_the_first():
    joined = TimedTests(1200)
    joined.add(Timed(60, 1, 160, False))
    joined.add(Timed(60, 1, 16, False))
    assert joined.readings() == [Timed(60, 1, 16, False)]
