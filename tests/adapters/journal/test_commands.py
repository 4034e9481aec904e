import csv
import io
import threading
from datetime import UTC

import pytest

from reliad.adapters.journal import Journal, JournalError, JournalReader, JournalSettings
from reliad.adapters.journal.backup import back_up
from reliad.models.reading import Quality
from reliad.models.times import parse_time
from tests.adapters.journal.support import KEEP, T0, mixed, reading, stored
from tests.support.cli import reliad


@pytest.fixture
def journal(tmp_path):
    with Journal(tmp_path / "reliad-data", JournalSettings()) as journal:
        yield journal


def test_a_backup_beside_a_busy_writer_is_of_one_moment_and_can_be_run_on(journal, tmp_path):
    readings, enough = mixed(20_000), threading.Event()

    def write():
        for at in range(10_000, 20_000):
            journal.commit(readings=[readings[at]], keep=KEEP, state={"at": at + 1}, checkpoint=at + 1)
            journal.maintain(T0)
            if enough.wait(0.002):
                return

    journal.commit(readings=readings[:10_000], keep=KEEP)
    writer = threading.Thread(target=write)
    writer.start()
    done = reliad("backup", "restored/", cwd=tmp_path)
    enough.set()
    writer.join()
    assert done.returncode == 0
    assert [path.name for path in (tmp_path / "restored").iterdir()] == ["journal.db"]
    with Journal(tmp_path / "restored", JournalSettings()) as copy, JournalReader(copy.path) as reader:
        assert copy.instance == journal.instance
        assert stored(copy.path) == readings[: reader.state()["at"]]
        assert copy._db.execute("PRAGMA auto_vacuum").fetchone() == (2,)


def test_a_backup_replaces_a_file_only_when_told_and_never_the_journal(journal, tmp_path):
    journal.commit(readings=mixed(5))
    target = tmp_path / "backup.db"
    target.write_text("earlier")
    with pytest.raises(JournalError, match=r"exists already.*--force"):
        back_up(journal.path.parent, target)
    assert target.read_text() == "earlier"
    for name in ("journal.db", "journal.db-wal"):
        with pytest.raises(JournalError, match="in use"):
            back_up(journal.path.parent, journal.path.with_name(name), replace=True)
    assert reliad("backup", target, "--data", journal.path.parent, "--force").returncode == 0
    assert stored(target) == stored(journal.path) == mixed(5)


def test_an_export_is_exact_in_commit_order_and_holds_no_formula(journal, tmp_path):
    readings = [
        reading("cable-1.resistance", 0.1 + 0.2, 5.123456, 6),
        reading("cable-2.resistance", None, 4, quality=Quality.BAD),
        reading("кабель.temperature", -1e-07, 3),
        reading("=a.note", '{"a": "b,\\n"}', 2),
    ]
    journal.commit(readings=readings, keep=KEEP)
    done = reliad("export", cwd=tmp_path)
    header, *rows = csv.reader(io.StringIO(done.stdout))
    assert header == ["time", "point", "value", "quality", "received"]
    assert [row[1:4] for row in rows] == [
        ["cable-1.resistance", "0.30000000000000004", "good"],
        ["cable-2.resistance", "", "bad"],
        ["кабель.temperature", "-1e-07", "good"],
        ["'=a.note", '{"a": "b,\\n"}', "good"],
    ]
    assert [(parse_time(row[0], UTC), parse_time(row[4], UTC)) for row in rows] == [r[3:5] for r in readings]
    assert reliad("export", "--output", "out.csv", cwd=tmp_path).returncode == 0
    assert (tmp_path / "out.csv").read_text() == done.stdout
    assert "exists already" in reliad("export", "--output", "out.csv", cwd=tmp_path).stderr
    assert "of the journal" in reliad("export", "--output", journal.path, "--force", cwd=tmp_path).stderr
