"""Readings that come from people and files: values in the inputs' default units and words."""

from reliad.daemon.live.links import LINK
from reliad.daemon.sitefile.config import SiteConfig
from reliad.models.inputs import Input, Number
from reliad.models.reading import TRUSTED, Quality, Reading


def declared_input(config: SiteConfig, point: str) -> Input:
    source, _, name = point.rpartition(".")
    return LINK if name == LINK.name and source in config.sources else config.point(point).input


def plain_reading(
    declared: Input, point: str, raw: object, quality: Quality, time: float, received: float, source: str
) -> Reading:
    """Check a value against its input, or raise Rejected. Maps and scaling are for devices alone."""
    if quality not in TRUSTED:
        return Reading(point, None, quality, time, received, source)
    if isinstance(declared, Number):
        raw, quality = declared.split_over_range(raw, quality)
    return Reading(point, declared.check(raw), quality, time, received, source)
