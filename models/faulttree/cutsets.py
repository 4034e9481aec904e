"""The likeliest minimal cut sets, best first, without listing the rest.

A cut set is a set of events that brings about the top event when no other event has happened. For a node
whose test is false while nothing has failed, the minimal ones are those of `low`, and those of the test
joined to each one of `high` that holds none of `low`'s. Every node gives its sets as a lazy stream in order
of cost (−log probability), and a stream is read only as far as its parent needs.
"""

import heapq
import math
from collections.abc import Generator
from typing import TypeAlias

import numpy as np

from reliad.models.faulttree.diagram import Diagram, Floats

# Costs are integers, so that equal products tie exactly. This is the cost of a factor of e.
_NAT = 2**36
# An event of probability 0 costs more than one of the least positive float, which has 745.
_IMPOSSIBLE_NATS = 1000.0
_NEVER = 2**61
# How far past the best remaining bound one round looks. More means fewer rounds, and more wasted work.
_LOOK_AHEAD = _NAT
# Up to this many sets, a scan is faster than an index.
_SCANNED = 50

_Trie: TypeAlias = dict[int, "_Trie"]
_Work = Generator[tuple["_Stream", int], None, None]


class _Stream:
    __slots__ = ("costs", "index", "indexed", "literal", "parts", "queue", "sets")

    def __init__(self, literal: int, least: int) -> None:
        self.literal = literal
        self.sets: list[int] = []  # as bit masks of events
        self.costs: list[int] = []
        self.index: _Trie = {}  # of the first `indexed` sets, by their events in order
        self.indexed = 0
        # A lower bound on the cost, and places in the streams of the test and the branch.
        # A test place of -1 stands for the branch that needs no failure in the test.
        self.queue = [(least, 0, 0)] if least < _NEVER else []
        self.parts: tuple[_Stream, _Stream, _Stream] | None = None

    def bound(self, place: int) -> int:
        if place < len(self.costs):
            return self.costs[place]
        return self.queue[0][0] if self.queue else _NEVER


class _Search:
    def __init__(self, diagram: Diagram, chances: Floats) -> None:
        self._diagram = diagram
        self._streams: dict[int, _Stream] = {}
        self.steps = 0
        with np.errstate(divide="ignore"):
            nats = np.minimum(-np.log(chances), _IMPOSSIBLE_NATS)
        # The least cost of making each literal true. The 1 puts a set before its supersets.
        least = np.zeros(2 * (diagram.first + len(diagram.nodes)), dtype=np.int64)
        least[0] = _NEVER
        least[2 : 2 * diagram.first : 2] = np.rint(nats * _NAT).astype(np.int64) + 1
        for rows, sources in diagram.forward_steps:
            taken = least.take(sources)
            least[rows] = np.minimum(np.minimum(taken[0] + taken[1], taken[2] + taken[3]), _NEVER)
        self._least = least

    def stream(self, literal: int) -> _Stream:
        if (stream := self._streams.get(literal)) is None:
            least = int(self._least[literal])
            stream = self._streams[literal] = _Stream(literal, least)
            if least == 0 or (1 < literal < 2 * self._diagram.first):
                stream.sets, stream.costs = [1 << (literal // 2 - 1) if least else 0], [least]
                stream.queue = []
        return stream

    def extend(self, stream: _Stream, ceiling: int, max_steps: int) -> None:
        """Find a stream's next set, unless it costs more than `ceiling`."""
        # A stack of generators, since a diagram may be deeper than Python's own stack.
        stack = [self._next_set(stream, ceiling)]
        while stack and self.steps < max_steps:
            if (wanted := next(stack[-1], None)) is None:
                stack.pop()
            else:
                stack.append(self._next_set(*wanted))

    def _open(self, stream: _Stream) -> tuple[_Stream, _Stream, _Stream]:
        test, high, low = self._diagram.nodes[(stream.literal >> 1) - self._diagram.first].tolist()
        if self._least[test] == 0:
            test, high, low = test ^ 1, low, high
        negated = stream.literal & 1
        cause, paid, free = self.stream(test), self.stream(high ^ negated), self.stream(low ^ negated)
        stream.queue = []
        _offer(stream, free.bound(0), -1, 0)
        _offer(stream, cause.bound(0) + paid.bound(0), 0, 0)
        stream.parts = cause, paid, free
        return stream.parts

    def _next_set(self, stream: _Stream, ceiling: int) -> _Work:
        cause, paid, free = stream.parts or self._open(stream)
        while stream.queue and stream.queue[0][0] <= ceiling:
            self.steps += 1
            # The entry stays queued while others work, so that the stream's bound stays true.
            bound, i, j = stream.queue[0]
            branch = free if i < 0 else paid
            if i >= len(cause.sets) and cause.queue:
                yield cause, ceiling - branch.bound(j)
            spent = 0 if i < 0 else cause.bound(i)
            if j >= len(branch.sets) and branch.bound(j) + spent <= ceiling:
                yield branch, ceiling - spent
            heapq.heappop(stream.queue)
            cost = spent + branch.bound(j)
            if cost > bound or i >= len(cause.sets) or j >= len(branch.sets):
                _offer(stream, cost, i, j)
                continue
            events = branch.sets[j]
            if i <= 0:
                _offer(stream, spent + branch.bound(j + 1), i, j + 1)
            if i == 0 and self._holds_any(events, free):
                continue
            if i >= 0:
                _offer(stream, cause.bound(i + 1) + branch.costs[j], i + 1, j)
                events |= cause.sets[i]
            stream.sets.append(events)
            stream.costs.append(cost)
            return

    def _holds_any(self, events: int, stream: _Stream) -> bool:
        if len(stream.sets) <= _SCANNED:
            return any(other & events == other for other in stream.sets)
        for other in stream.sets[stream.indexed :]:
            branch = stream.index
            for place in _places(other):
                branch = branch.setdefault(place, {})
        stream.indexed = len(stream.sets)
        # No set is part of another, so each ends in a leaf.
        places, reached = _places(events), [stream.index]
        for branch in reached:
            if not branch:
                return True
            reached += (branch[place] for place in places if place in branch)
        self.steps += len(reached) // 4
        return False


def _offer(stream: _Stream, cost: int, i: int, j: int) -> None:
    if cost < _NEVER:
        heapq.heappush(stream.queue, (cost, i, j))


def leading_cut_sets(
    diagram: Diagram, chances: Floats, limit: int, max_steps: int
) -> tuple[list[tuple[float, list[int]]], bool]:
    """Up to `limit` sets, each with its probability and its events' places, and whether that is all of them.

    If `max_steps` run out there are fewer, which are still the likeliest.
    """
    search = _Search(diagram, chances)
    top = search.stream(diagram.root)
    # One more than asked for shows whether there are more.
    while top.queue and len(top.sets) <= limit and search.steps < max_steps:
        search.extend(top, top.queue[0][0] + _LOOK_AHEAD, max_steps)
    places = [_places(events) for events in top.sets[:limit]]
    found = [(math.prod(chances[each].tolist(), start=1.0), each) for each in places]
    return found, not top.queue and len(top.sets) <= limit


def _places(events: int) -> list[int]:
    places = []
    while events:
        places.append((events & -events).bit_length() - 1)
        events &= events - 1
    return places
