"""Finds the secrets that a site file points to."""

from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from reliad.adapters.settings import Secret
from reliad.daemon.sitefile.config import SiteConfig
from reliad.models.errors import InputError


def unreadable_secrets(config: SiteConfig) -> list[str]:
    """Reading each one also makes it known to the redaction of logs."""
    parts = {f"sources.{name}": source.settings for name, source in config.sources.items()}
    problems = []
    for top, part in {**parts, "http": config.http, "notify": config.notify}.items():
        for place, secret in _secrets(top, part):
            try:
                secret.reveal()
            except InputError as error:
                problems.append(f"{config.path}: {place}: {error}")
    return problems


def _secrets(place: str, part: Any) -> Iterator[tuple[str, Secret]]:
    if isinstance(part, Secret):
        yield place, part
    elif isinstance(part, BaseModel | dict):
        for key, inner in dict(part).items():
            yield from _secrets(f"{place}.{key}", inner)
    elif isinstance(part, list | tuple):
        for index, inner in enumerate(part):
            yield from _secrets(f"{place}[{index}]", inner)
