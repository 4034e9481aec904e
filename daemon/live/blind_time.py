"""Keeps the record of blind time from growing for ever where a link or a quality flaps."""

from collections.abc import Iterable

from reliad.models.spans import Span, merge

MOST_SPANS = 4000


def coarsened(spans: Iterable[Span]) -> list[Span]:
    """Half of MOST_SPANS at most, by joining the nearest. Blind time may grow by this, and never shrinks."""
    apart = merge(spans)
    nearest_first = sorted(range(1, len(apart)), key=lambda place: apart[place].start - apart[place - 1].end)
    for place in nearest_first[: max(0, len(apart) - MOST_SPANS // 2)]:
        apart[place - 1] = apart[place - 1]._replace(end=apart[place].start)
    return merge(apart)
