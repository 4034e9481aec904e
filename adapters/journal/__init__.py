"""The journal: every reading, alarm event and checkpoint of a site, in one SQLite file."""

from reliad.adapters.journal.database import JournalError
from reliad.adapters.journal.reader import JournalReader
from reliad.adapters.journal.schema import Keep
from reliad.adapters.journal.settings import JournalSettings
from reliad.adapters.journal.writer import Journal, encoded

__all__ = ["Journal", "JournalError", "JournalReader", "JournalSettings", "Keep", "encoded"]
