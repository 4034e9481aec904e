"""What a benchmark is given, and what it gives back."""

from dataclasses import dataclass
from pathlib import Path


@dataclass(frozen=True)
class Run:
    folder: Path  # empty, and on the disk that is to be measured
    quick: bool
    minutes: float  # of the endurance run


@dataclass(frozen=True)
class Figure:
    name: str
    value: float
    unit: str = ""
    at_most: float | None = None
    at_least: float | None = None

    @property
    def met(self) -> bool | None:
        if self.at_most is not None:
            return bool(self.value <= self.at_most)
        return None if self.at_least is None else bool(self.value >= self.at_least)

    def __str__(self) -> str:
        number = f"{self.value:,.0f}" if abs(self.value) >= 100 else f"{self.value:.3g}"
        line = f"  {self.name:<66}{number:>10} {self.unit:<6}"
        if self.met is None:
            return line.rstrip()
        target = f"at most {self.at_most:,g}" if self.at_most is not None else f"at least {self.at_least:,g}"
        return f"{line} {target}: {'met' if self.met else 'MISSED'}"


class Invalid(Exception):
    """The work was not all done, so its cost would mean nothing."""
