"""Tables of lifetimes: `time,event[,entry][,count]`."""

import re
from pathlib import Path

import numpy as np

from reliad.adapters.tables.options import Column, TableOptions
from reliad.adapters.tables.reader import Row, open_table
from reliad.models.errors import InputError, Rejected, quote
from reliad.models.lifetimes import Lifetimes

UNITS = {"s": "seconds", "m": "minutes", "h": "hours", "d": "days", "w": "weeks", "y": "years"}

# No alias such as `censored` or `status`: files differ in whether 1 means a failure there.
_COLUMNS = (
    Column("time", ("age", "lifetime", "duration", "hours", "days", "years", "наработка", "возраст")),
    Column("event", ("failed", "failure", "отказ")),
    Column("entry", ("entry age", "entry time", "age at entry", "truncation"), required=False),
    Column("count", ("quantity",), required=False),
)
_EVENTS = {"failed": True, "failure": True, "censored": False, "suspended": False, "running": False}
_UNIT_WORDS = {
    **{word: unit for unit, name in UNITS.items() for word in (name, name[:-1])},
    "s": "s",
    "min": "m",
    "h": "h",
    "hrs": "h",
    "d": "d",
    "y": "y",
    "yr": "y",
    "yrs": "y",
}
_GREATEST_AGE = 1e15
_ERRORS_SHOWN = 20


def read_lifetimes(path: Path, options: TableOptions) -> tuple[Lifetimes, str | None]:
    """The lifetimes, and their unit if the heading states one. Leaving a bad row out would bias the fit."""
    rows: list[tuple[float, bool, float, int]] = []
    errors, wrong = [], 0
    with open_table(path, _COLUMNS, options) as table:
        stated = {_stated_unit(table.heading(column)) for column in ("time", "entry")} - {None}
        if len(stated) > 1:
            raise InputError(f"{path}:{table.header_line}: time and entry are in different units; use one")
        for row in table:
            try:
                rows.append(_lifetime(row))
            except Rejected as error:
                wrong += 1
                errors += [str(error)] * (wrong <= _ERRORS_SHOWN)
    if errors:
        more = [f"and {wrong - len(errors):,} more rows"] * (wrong > len(errors))
        raise InputError("\n".join(errors + more))
    if not any(time > entry for time, _, entry, _ in rows):
        raise InputError(f"{path}: no unit was watched for any time; add a row for each unit")
    # Sorted, so that the last digits of a fit don't depend on the order of the rows.
    time, failed, entry, count = np.array(sorted(rows), dtype=np.float64).T
    return Lifetimes(time, failed > 0, entry, count), stated.pop() if stated else None


def _stated_unit(heading: str) -> str | None:
    return next(
        (_UNIT_WORDS[word] for word in re.findall("[a-z]+", heading.lower()) if word in _UNIT_WORDS), None
    )


def _lifetime(row: Row) -> tuple[float, bool, float, int]:
    time, entry = row.number("time"), 0.0 if row.blank("entry") else row.number("entry")
    failed = _EVENTS.get(row.text("event").casefold())
    if failed is None:
        failed = row.boolean("event")
    count = 1 if row.blank("count") else row.integer("count")
    for column, age in (("time", time), ("entry", entry)):
        if age and not 1 / _GREATEST_AGE <= age <= _GREATEST_AGE:
            raise row.error(f"{column} can't be {quote(row.text(column))}; give an age of 0 or more")
    if entry > time:
        raise row.error(f"entry {entry:g} is after time {time:g}; entry is the age at which the record began")
    if failed and entry == time:
        raise row.error(f"the unit fails at {time:g}, as its record begins; give its ages more exactly")
    if not 1 <= count <= 10**9:
        raise row.error(f"count can't be {count}; give the number of such units, 1 or more")
    return time, failed, entry, count
