"""The conditions of fuzzy rules: `all` is the minimum, `any` the maximum, and `not` the complement.

A clause on an input that was never measured is left out of its `all` or `any`, and does not count
toward an `at_least`. A condition with nothing left has no degree: None singly, NaN in arrays.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Literal, NamedTuple

import numpy as np

from reliad.models.fuzzy.terms import Array

# Each measured variable's membership of its terms.
Degrees = Mapping[str, Sequence[float]]
DegreesMany = Mapping[str, Sequence[Array]]


@dataclass(frozen=True, slots=True)
class Clause:
    variable: str
    term: str
    place: int  # the term's place among its variable's
    negated: bool = False

    def degree(self, degrees: Degrees) -> float | None:
        row = degrees.get(self.variable)
        if row is None:
            return None
        return 1 - row[self.place] if self.negated else row[self.place]

    def degree_many(self, degrees: DegreesMany) -> Array:
        row = degrees[self.variable][self.place]
        return 1 - row if self.negated else row

    def clauses(self) -> Iterator["Clause"]:
        yield self

    def text(self, degrees: Degrees | None = None, nested: bool = False) -> str:
        return f"{self.variable} is {'not ' * self.negated}{self.term}"


@dataclass(frozen=True, slots=True)
class Junction:
    word: Literal["all", "any", "at_least"]
    parts: tuple["Clause | Junction", ...]
    least: int = 1

    def degree(self, degrees: Degrees) -> float | None:
        # Most conditions are settled by their first part: no degree is below 0 or above 1.
        decisive = 0 if self.word == "all" else 1 if self.least == 1 else -1
        known = []
        for part in self.parts:
            if (degree := part.degree(degrees)) is not None:
                if degree == decisive:
                    return degree
                known.append(degree)
        if len(known) < self.least:
            return None
        known.sort()
        return known[0] if self.word == "all" else known[-self.least]

    def degree_many(self, degrees: DegreesMany) -> Array:
        parts = [part.degree_many(degrees) for part in self.parts]
        if self.least == 1:
            return reduce(np.fmin if self.word == "all" else np.fmax, parts)
        # Keep the largest few in order. The lesser of a number and NaN is NaN, so NaN sinks to the end.
        largest = [np.full_like(parts[0], np.nan)] * self.least
        for part in parts:
            for place, held in enumerate(largest):
                largest[place], part = np.fmax(held, part), np.minimum(held, part)
        return largest[-1]

    def clauses(self) -> Iterator[Clause]:
        for part in self.parts:
            yield from part.clauses()

    def text(self, degrees: Degrees | None = None, nested: bool = False) -> str:
        """The condition in words. With `degrees`, only the parts that hold to some degree."""
        parts = [part for part in self.parts if degrees is None or part.degree(degrees)]
        if len(parts) == 1:
            return parts[0].text(degrees, nested)
        texts = [part.text(degrees, nested=True) for part in parts]
        if self.word == "at_least":
            return f"at least {self.least} of ({', '.join(texts)})"
        joined = (" and " if self.word == "all" else " or ").join(texts)
        return f"({joined})" if nested else joined


class Rule(NamedTuple):
    condition: Clause | Junction
    conclusion: str
    weight: float = 1.0
