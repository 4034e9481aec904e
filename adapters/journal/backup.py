"""A checked copy of the journal, made while the daemon goes on writing."""

import os
import sqlite3
import tempfile
from contextlib import closing
from pathlib import Path

from reliad.adapters.journal import database
from reliad.adapters.journal.database import JournalError, explained
from reliad.adapters.journal.schema import Damaged, from_blobs


def back_up(folder: Path, target: Path, *, replace: bool = False) -> None:
    """The copy is of one moment, and appears under its name only once it is whole and on disk."""
    source = database.locate(folder)
    with explained(target):
        _check_target(source, target, replace)
        target.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".reliad-backup-", dir=target.parent) as scratch:
            draft = Path(scratch) / target.name
            _copy(source, draft)
            draft.chmod(0o640)
            database.sync(draft)
            _check_target(source, target, replace)  # a big copy takes minutes
            draft.replace(target)
        database.sync(target.parent)


def _check_target(source: Path, target: Path, replace: bool) -> None:
    own_files = {source.resolve(), *(database.sidecar(source.resolve(), end) for end in ("wal", "shm"))}
    if target.resolve() in own_files or database.sidecar(target, "wal").exists():
        raise JournalError(f"{target} belongs to a journal in use; give the backup another name")
    if os.path.lexists(target) and not replace:
        raise JournalError(f"{target} exists already; give another name, or --force to replace it")


def _copy(source: Path, draft: Path) -> None:
    with explained(source), closing(database.open_to_read(source)) as db:
        try:
            db.execute("VACUUM INTO ?", (str(draft.absolute()),))
        except sqlite3.OperationalError as error:
            # The journal is only read, so a failure to write is the destination's.
            raise JournalError(
                f"can't copy {source} to {draft.parent.parent} ({error}); check the space and the disk there"
            ) from None
        with closing(database.open_to_read(draft)) as copy:
            if (verdict := copy.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
                raise Damaged(verdict)
            for (blob,) in copy.execute("SELECT samples FROM recent UNION ALL SELECT samples FROM slices"):
                from_blobs([blob])
