"""Writers that run in a process of their own, to be killed or starved of space."""

import resource
import sys
from pathlib import Path

from reliad.adapters.journal import Journal, JournalError, JournalSettings, retention
from reliad.adapters.journal.backup import back_up
from tests.adapters.journal.support import KEEP, T0, mixed, stored


def write(folder):
    retention.SEGMENT_READINGS = 200
    journal = Journal(folder, JournalSettings())
    at = journal.commit()
    while True:
        at = journal.commit(
            readings=mixed(50, at, at), keep=KEEP, state={"position": at + 50}, checkpoint=at + 50
        )
        print(at, flush=True)
        journal.maintain(T0)


def starve(folder, relieve):
    journal, committed = Journal(folder, JournalSettings()), []
    for turn in range(1000):
        batch = [reading._replace(source=f"source-{turn}") for reading in mixed(200, turn)]
        try:
            journal.commit(readings=batch, keep=KEEP)
        except JournalError as error:
            print(error)
            break
        committed += batch
    assert committed
    assert stored(folder) == committed
    relieve()
    assert journal.commit(readings=batch, keep=KEEP) == len(committed + batch)
    journal.close()
    assert stored(folder) == committed + batch


def fill(folder):
    def relieve():
        try:
            back_up(folder, folder / "backup.db")
        except JournalError as error:
            print(error)
        assert not list(folder.glob("*backup*"))
        (folder / "ballast").unlink()

    (folder / "ballast").write_bytes(bytes(1_500_000))
    starve(folder, relieve)


def limit(folder):
    usual = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, usual[1]))
    starve(folder, lambda: resource.setrlimit(resource.RLIMIT_FSIZE, usual))


if __name__ == "__main__":
    {"write": write, "fill": fill, "limit": limit}[sys.argv[1]](Path(sys.argv[2]))
