"""Block diagrams given as edges, such as a bridge, which series and parallel can't express."""

import heapq
from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import product
from typing import NamedTuple

from reliad.models.errors import InputError
from reliad.models.faulttree.formula import Formula, all_of, any_of

# A ladder of 1,000 edges takes about 3,000 steps. A mesh that needs this many would not compile anyway.
MAX_STEPS = 100_000


class Edge(NamedTuple):
    start: str
    end: str
    block: Formula
    one_way: bool = False


def connected(edges: Iterable[Edge], source: str, sink: str) -> Formula:
    """The formula "working blocks join `source` to `sink`". It is `False` if no path exists at all.

    Junctions are taken out one by one, and their neighbours joined directly. Listing the paths instead would
    take exponential time.
    """
    ahead: dict[str, dict[str, Formula]] = defaultdict(dict)
    behind: dict[str, dict[str, Formula]] = defaultdict(dict)

    def join(start: str, end: str, block: Formula) -> None:
        if start not in (end, sink) and end != source:
            known = ahead[start].get(end)
            ahead[start][end] = behind[end][start] = block if known is None else any_of([known, block])

    for edge in edges:
        join(edge.start, edge.end, edge.block)
        if not edge.one_way:
            join(edge.end, edge.start, edge.block)
    sweep = _outwards_from(sink, behind)

    def rank(junction: str) -> tuple[bool, int, str]:
        """Plain series first, then a sweep from the sink, which keeps neighbours close in the formula."""
        return len({*ahead[junction], *behind[junction]}) > 2, sweep[junction], junction

    # A junction that the sweep did not reach leads nowhere.
    left = set(sweep) - {source, sink}
    queue = sorted(map(rank, left))
    taken = 0
    while queue:
        _, _, junction = ranked = heapq.heappop(queue)
        if junction not in left or ranked != rank(junction):
            continue
        left.remove(junction)
        if (taken := taken + len(ahead[junction]) * len(behind[junction])) > MAX_STEPS:
            raise InputError("the network is too densely meshed to solve; split it into smaller networks")
        before, after = behind.pop(junction), ahead.pop(junction)
        for start in before:
            del ahead[start][junction]
        for end in after:
            del behind[end][junction]
        for start, end in product(before, after):
            join(start, end, all_of([before[start], after[end]]))
        for neighbour in {*before, *after} & left:
            heapq.heappush(queue, rank(neighbour))
    return ahead[source].get(sink, False)


def _outwards_from(sink: str, behind: Mapping[str, Mapping[str, Formula]]) -> dict[str, int]:
    """The junctions that lead to the sink, numbered nearest first."""
    numbers, queue = {sink: 0}, [sink]
    for junction in queue:
        for neighbour in behind.get(junction, ()):
            if neighbour not in numbers:
                numbers[neighbour] = len(numbers)
                queue.append(neighbour)
    return numbers
