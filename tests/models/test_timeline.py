import itertools
import random

from hypothesis import given
from hypothesis import strategies as st

from reliad.models.spans import Span, clip, merge, total
from reliad.models.timeline import Timeline


@given(st.lists(st.sampled_from(["open", "closed", "other"]), max_size=25), st.integers(0, 2**32))
def test_any_order_and_any_repeats_give_the_history_of_the_sorted_readings(words, seed):
    readings = list(enumerate(words))
    expected = [next(run) for _, run in itertools.groupby(readings, key=lambda reading: reading[1])]
    rng = random.Random(seed)
    arrivals = readings + rng.sample(readings, len(readings) // 2)
    rng.shuffle(arrivals)
    timeline = Timeline()
    for time, word in arrivals:
        timeline.add(time, word)
        saved, timeline = timeline.save(), Timeline()
        timeline.load(saved)
    assert timeline.changes == expected
    assert [timeline.at(time) for time, _ in readings] == words


def test_readings_of_one_instant_keep_their_order_even_when_redelivered():
    timeline = Timeline()
    for reading in [(1, "closed"), (5, "open"), (5, "closed"), (5, "open"), (5, "closed")]:
        timeline.add(*reading)
    assert timeline.changes == [(1, "closed"), (5, "open"), (5, "closed")]


def test_a_device_that_repeats_its_state_does_not_fill_memory():
    timeline = Timeline(repeats_kept=10)
    for time in range(1000):
        timeline.add(time, "closed")
    assert timeline.changes == [(0, "closed")]
    assert len(timeline.save()["repeats"]) <= 20


@given(st.lists(st.tuples(st.integers(0, 40), st.integers(0, 40))), st.integers(0, 40), st.integers(0, 40))
def test_spans_cover_the_seconds_that_any_of_them_covers(pairs, start, end):
    covered = {second for first, last in pairs for second in range(first, last) if start <= second < end}
    assert total(clip(merge(Span(*pair) for pair in pairs), start, end)) == len(covered)
