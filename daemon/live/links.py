"""Whether each source is delivering, and the record of when it was not.

A change of link is a reading of the point `<source>.source_link`, so that it is journalled, exported
and replayed like any other. A source with no such reading, as in a plain replay, counts as up.
"""

import math
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict

from reliad.daemon.live.blind_time import MOST_SPANS, coarsened
from reliad.models.inputs import Record
from reliad.models.reading import Quality, Reading
from reliad.models.spans import Span


class LinkChange(BaseModel):
    model_config = ConfigDict(extra="forbid", allow_inf_nan=False)

    # "paused" is reliad not listening, as over a restart. "gap" is a past loss on a link that stayed up.
    state: Literal["up", "down", "paused", "gap"]
    detail: str = ""
    start: float | None = None  # of a gap; the reading's time is its end
    points: list[str] | None = None  # that a gap affects, or that history filled when the link came up


LINK = Record("source_link", "A change in a source's link.", LinkChange)


def link_reading(source: str, change: LinkChange, time: float, received: float) -> Reading:
    value = change.model_dump_json(exclude_defaults=True)
    return Reading(f"{source}.{LINK.name}", value, Quality.GOOD, time, received, source)


class Link:
    def __init__(self) -> None:
        self.state = "unwatched"
        self.detail = ""
        self.since = 0.0
        self.first_up = math.inf
        self._blind_since: float | None = None
        self._blind_reason = ""
        # Each span with the points that it affects (None for all), and those that it spares.
        self._blind: list[tuple[Span, list[str] | None, list[str]]] = []

    def change(self, change: LinkChange, time: float) -> None:
        if change.state == "gap":
            self._was_blind(Span(change.start or time, time, change.detail), change.points, [])
            return
        if change.state == "up":
            if self._blind_since is not None:
                self._was_blind(Span(self._blind_since, time, self._blind_reason), None, change.points or [])
            self._blind_since = None
            self.first_up = min(self.first_up, time)
        elif self._blind_since is None:
            self._blind_since = time
            self._blind_reason = "source down" if change.state == "down" else change.detail
        # A restart does not bring a dead source back to life.
        if self.state != "down" or change.state != "paused":
            self.since = self.since if change.state == self.state else time
            self.state, self.detail = change.state, change.detail

    def _was_blind(self, span: Span, hit: list[str] | None, spared: list[str]) -> None:
        self._blind.append((span, hit, spared))
        if len(self._blind) <= MOST_SPANS:
            return
        # The coarser record counts against every point that any of its spans did.
        hits = [each[1] for each in self._blind]
        hit = None if None in hits else sorted({point for points in hits for point in points or ()})
        self._blind = [(joined, hit, []) for joined in coarsened(each[0] for each in self._blind)]

    def blind_spans(self, point: str) -> list[Span]:
        spans = [
            span for span, hit, spared in self._blind if (hit is None or point in hit) and point not in spared
        ]
        if self._blind_since is not None:
            spans.append(Span(self._blind_since, math.inf, self._blind_reason))
        return spans

    def save(self) -> dict[str, Any]:
        return {
            "state": self.state,
            "detail": self.detail,
            "since": self.since,
            "first_up": self.first_up if math.isfinite(self.first_up) else None,
            "blind_since": self._blind_since,
            "blind_reason": self._blind_reason,
            "blind": [[*span, hit, spared] for span, hit, spared in self._blind],
        }

    def load(self, saved: dict[str, Any]) -> None:
        self.state, self.detail, self.since = saved["state"], saved["detail"], saved["since"]
        self.first_up = math.inf if saved["first_up"] is None else saved["first_up"]
        self._blind_since, self._blind_reason = saved["blind_since"], saved["blind_reason"]
        self._blind = [
            (Span(start, end, why), hit, spared) for start, end, why, hit, spared in saved["blind"]
        ]
