"""A utility's outage log, and its list of feeders."""

from collections.abc import Mapping
from pathlib import Path

from reliad.adapters.tables.options import Column, TableOptions
from reliad.adapters.tables.reader import Row, open_table
from reliad.models.errors import Rejected, quote
from reliad.models.supply.outage_log import MISSING_END, UNREADABLE, Outage, OutageLog

_ALIASES = {
    "start": ("start time", "outage start", "begin", "began", "time off"),
    "end": ("end time", "outage end", "restored", "restoration time", "time on"),
    "customers": ("customers affected", "customers interrupted", "customers out", "consumers"),
    "id": ("outage id", "event id", "incident id", "ticket"),
    "feeder": ("feeder id", "feeder name", "circuit"),
}
_OPTIONAL = ("id", "feeder")
# What databases and people write for no value.
_NO_VALUE = frozenset(
    {"", "-", "--", "–", "—", "?", "null", "none", "n/a", "na", "nan", "nat", "#n/a", "\\n"}
)
_ERRORS_KEPT = 20


def read_outages(
    path: Path, headings: Mapping[str, str | None], options: TableOptions, log: OutageLog
) -> list[str]:
    """Put every row in the log, and give the first few errors of those that can't be read."""
    columns = [
        Column(name, aliases, name not in _OPTIONAL, headings.get(name)) for name, aliases in _ALIASES.items()
    ]
    errors: list[str] = []
    with open_table(path, columns, options) as table:
        for row in table:
            try:
                start = row.time("start")
                if _value(row, "end"):
                    log.add(
                        Outage(
                            row.line,
                            _value(row, "id"),
                            start,
                            row.time("end"),
                            _customers(row),
                            row.text("feeder"),
                        )
                    )
                else:
                    log.reject(row.line, MISSING_END)
            except Rejected as error:
                log.reject(row.line, UNREADABLE)
                if len(errors) < _ERRORS_KEPT:
                    errors.append(str(error))
    log.close()
    return errors


def read_feeder_customers(path: Path, options: TableOptions) -> dict[str, int]:
    served: dict[str, int] = {}
    columns = [Column("feeder", _ALIASES["feeder"]), Column("customers", ("customers served", "consumers"))]
    with open_table(path, columns, options) as table:
        for row in table:
            if (name := row.text("feeder")) in served:
                raise row.error(f"the feeder {quote(name)} is listed twice; remove one")
            served[name] = _customers(row)
    return served


def _value(row: Row, column: str) -> str:
    text = row.text(column)
    return "" if text.casefold() in _NO_VALUE else text


def _customers(row: Row) -> int:
    customers = row.integer("customers")
    if not 0 <= customers <= 1_000_000_000:
        raise row.error(f"{quote(row.text('customers'))} is no number of customers; give one from zero up")
    return customers
