"""version_1.sql is a journal as the first release wrote it. Never change it: every release must open it."""

import math
import sqlite3
from contextlib import closing
from pathlib import Path

from reliad.adapters.journal import Journal, JournalReader, JournalSettings
from reliad.models.alarms import State, Trigger
from reliad.models.durations import DAY
from reliad.models.reading import Quality
from tests.adapters.journal.support import KEEP, reading, settle, stored

READINGS = [
    reading("cable-1.resistance", 0.1, 0, 0.25),
    reading("feeder.breaker", "open", 1, quality=Quality.HISTORICAL),
    reading("cable-2.resistance", 9999.0, 2, quality=Quality.OVER_RANGE),
    reading("ct.ratio", 1.002, 3, source="entry"),
    reading("cable-1.resistance", None, 4, quality=Quality.UNCERTAIN),
    reading("cable-1.resistance", None, 5, quality=Quality.STALE),
    reading("feeder.breaker", None, 6, quality=Quality.BAD),
]


def test_a_journal_of_version_1_opens_and_goes_on(tmp_path):
    with closing(sqlite3.connect(tmp_path / "journal.db")) as db:
        db.executescript(Path(__file__).with_name("version_1.sql").read_text())
    with Journal(tmp_path, JournalSettings()) as journal, JournalReader(tmp_path) as reader:
        assert journal.instance == "0123abcd"
        assert stored(tmp_path) == READINGS
        assert (reader.checkpoint(), reader.state()) == (4, {"span": [1.5, math.inf]})
        assert reader.history("cable-1.resistance", 0, math.inf, 10) == [READINGS[n] for n in (0, 4, 5)]
        [(number, event)] = reader.events()
        assert (number, event.trigger, event.alarm.state) == (1, Trigger.RAISE, State.UNACKNOWLEDGED)
        assert journal.commit(readings=READINGS[:1], keep=KEEP, checkpoint=8) == 8
        settle(journal, 100 * DAY)
    assert stored(tmp_path) == [READINGS[n] for n in (1, 3, 6)]
