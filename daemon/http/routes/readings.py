"""Entry of test results and other records."""

from typing import Annotated, Any

from fastapi import APIRouter, Body, Response
from pydantic import BeforeValidator

from reliad.adapters.settings import Settings
from reliad.daemon.http.access import Live, Operator
from reliad.daemon.http.responses import Json
from reliad.models.times import format_time, parse_time

router = APIRouter(prefix="/api/v1")


class Entry(Settings):
    point: str
    value: Any
    time: str | None = None


Entries = Annotated[
    list[Entry],
    Body(min_length=1, max_length=5000),
    BeforeValidator(lambda given: [given] if isinstance(given, dict) else given),
]


@router.post("/readings")
async def enter(entries: Entries, daemon: Live, by: Operator) -> Response:
    """Enter one `{point, value, time}` or a list of them. All are stored, or none."""
    zone = daemon.site.settings.zone
    timed = [(each.point, each.value, parse_time(each.time, zone) if each.time else None) for each in entries]
    readings = await daemon.enter(timed, by)
    stored = [{"point": each.point, "value": each.value, "time": format_time(each.time)} for each in readings]
    return Json({"by": by, "readings": stored})
