"""Stretches of time."""

from collections.abc import Iterable
from typing import NamedTuple


class Span(NamedTuple):
    start: float
    end: float  # infinite while it lasts
    reason: str = ""


def merge(spans: Iterable[Span]) -> list[Span]:
    """The same time as sorted spans that don't overlap. A joined span keeps its first reason."""
    merged: list[Span] = []
    for span in sorted(spans):
        if span.end <= span.start:
            continue
        if merged and span.start <= merged[-1].end:
            merged[-1] = merged[-1]._replace(end=max(merged[-1].end, span.end))
        else:
            merged.append(span)
    return merged


def clip(spans: Iterable[Span], start: float, end: float) -> list[Span]:
    """The parts of the spans that lie between two instants."""
    parts = (Span(max(span.start, start), min(span.end, end), span.reason) for span in spans)
    return [part for part in parts if part.end > part.start]


def total(spans: Iterable[Span]) -> float:
    return sum((span.end - span.start for span in spans), 0.0)
