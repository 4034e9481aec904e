import random

import pytest

from reliad.adapters.journal import JournalReader, Keep, retention
from reliad.models.reading import Quality, Reading

T0 = 1_767_225_600.0  # 2026-01-01
KEEP = {f"cable-{n}.resistance": Keep.RAW for n in range(50)} | {"feeder.breaker": Keep.STATE}


def reading(point, value, time, received=None, quality=Quality.GOOD, source="plant"):
    return Reading(point, value, quality, T0 + time, T0 + (time if received is None else received), source)


def mixed(count, seed=1, start=0):
    """One a second: analogue values, some of them bad, among states and test results."""
    chance = random.Random(seed)
    readings = []
    for time in range(start, start + count):
        point, draw = f"cable-{chance.randrange(50)}.resistance", chance.random()
        if draw < 0.03:
            readings.append(reading("feeder.breaker", chance.choice(["open", "closed"]), time))
        elif draw < 0.04:
            readings.append(reading("ct.ratio", chance.random(), time, source="entry"))
        elif draw < 0.06:
            readings.append(reading(point, None, time, quality=Quality.BAD))
        else:
            readings.append(reading(point, chance.lognormvariate(0, 9), time - chance.random(), time))
    return readings


def stored(folder, after=0):
    with JournalReader(folder) as reader:
        return [reading for _, batch in reader.batches(after) for reading in batch]


def settle(journal, time):
    for _ in range(10_000):
        if not journal.maintain(T0 + time):
            return
    pytest.fail("retention never came to rest")


def shrink_steps(monkeypatch):
    """So that a few thousand readings cross every boundary."""
    monkeypatch.setattr(retention, "SEGMENT_READINGS", 400)
    monkeypatch.setattr(retention, "SEGMENT_COMMITS", 30)
    monkeypatch.setattr(retention, "SLICE_READINGS", 16)
    monkeypatch.setattr(retention, "THINNED_AT_ONCE", 5)
