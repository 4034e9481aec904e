import math

import pytest

from reliad.adapters.journal import Journal, JournalReader, JournalSettings, trend
from reliad.models.reading import Quality
from tests.adapters.journal.support import KEEP, T0, mixed, reading, settle, shrink_steps


@pytest.fixture
def history(tmp_path, monkeypatch):
    """Store readings, most of them sealed and the last fifth not, and give the reader's `history`."""
    shrink_steps(monkeypatch)
    with Journal(tmp_path, JournalSettings()) as journal, JournalReader(tmp_path) as reader:

        def store(readings):
            for start in range(0, len(readings), 100):
                journal.commit(readings=readings[start : start + 100], keep=KEEP)
            journal.commit(checkpoint=len(readings) * 4 // 5)
            settle(journal, 86400)
            return reader.history

        yield store


def test_below_the_limit_it_is_every_reading_in_the_range(history):
    readings = mixed(5000)
    read = history(readings)
    for point in [*KEEP, "ct.ratio", "no.such"]:
        wanted = [r for r in readings if r.point == point and T0 + 700 <= r.time <= T0 + 4600]
        assert read(point, T0 + 700, T0 + 4600, 1000) == sorted(wanted, key=lambda r: r.time)


@pytest.mark.parametrize("held", [200_000, 1000])
def test_thinning_keeps_spikes_dips_gaps_and_both_ends(history, monkeypatch, held):
    monkeypatch.setattr(trend, "_HELD_AT_ONCE", held)
    readings = [reading("cable-1.resistance", 5 + math.sin(time), time) for time in range(10_000)]
    readings[1234] = readings[1234]._replace(value=99.0)
    readings[5678] = readings[5678]._replace(value=0.1)
    readings[9100] = readings[9100]._replace(value=None, quality=Quality.BAD)
    thinned = history(readings)("cable-1.resistance", 0, math.inf, 150)
    assert 90 <= len(thinned) <= 152
    assert {readings[place] for place in (0, 1234, 5678, 9100, 9999)} <= set(thinned) <= set(readings)
    times = [r.time for r in thinned]
    assert times == sorted(times)
    assert {int(time - T0) // 500 for time in times} == set(range(20))


@pytest.mark.parametrize("held", [200_000, 1000])
def test_a_brief_trip_among_repeats_stays(history, monkeypatch, held):
    monkeypatch.setattr(trend, "_HELD_AT_ONCE", held)
    readings = [reading("feeder.breaker", "open" if time == 777 else "closed", time) for time in range(2000)]
    thinned = history(readings)("feeder.breaker", 0, math.inf, 50)
    assert thinned == [readings[place] for place in (0, 777, 778, 1999)]


def test_a_chattering_state_is_thinned_and_a_rare_word_stays(history):
    readings = [reading("unit.state", ("running", "standby")[time % 2], time) for time in range(2000)]
    readings[1001] = readings[1001]._replace(value="failed")
    thinned = history(readings)("unit.state", 0, math.inf, 60)
    assert len(thinned) <= 65
    assert {readings[0], readings[1001], readings[-1]} <= set(thinned)


def test_readings_of_one_instant_can_be_thinned(history):
    readings = [reading("cable-1.resistance", float(value), 0) for value in range(500)]
    assert [r.value for r in history(readings)("cable-1.resistance", 0, math.inf, 10)] == [0, 499]
