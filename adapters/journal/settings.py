"""The site file's `journal` section."""

import re
from typing import Annotated

from pydantic import BeforeValidator

from reliad.adapters.settings import PositiveDuration, Settings
from reliad.models.durations import DAY
from reliad.models.errors import InputError, quote

_SIZE = re.compile(r"([0-9]{1,12}(?:\.[0-9]{1,12})?) ?([kmgt])(i?)b", re.IGNORECASE)
_SMALLEST = 10**6


def parse_size(text: object) -> int:
    """Bytes in `500MB`, `2GB` or `1.5GiB`."""
    found = _SIZE.fullmatch(str(text).strip())
    if not found:
        raise InputError(f"{quote(text)} is not a size; write it like 500MB or 2GB")
    number, prefix, binary = found.groups()
    size = int(float(number) * (1024 if binary else 1000) ** ("kmgt".index(prefix.lower()) + 1))
    if size < _SMALLEST:
        raise InputError(f"{quote(text)} is too small for a journal; give at least 1MB")
    return size


class JournalSettings(Settings):
    """How long raw readings are kept. Facts are kept for good, whatever stands here."""

    retention: PositiveDuration = 90 * DAY
    """Analogue readings, and repeats of an unchanged state, are dropped at this age."""
    max_size: Annotated[int, BeforeValidator(parse_size, json_schema_input_type=str)] = 2 * 10**9
    """They are dropped sooner, oldest first, to keep the journal to this size, such as `500MB` or `2GB`."""
