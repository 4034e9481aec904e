"""A formula in normal form: numbered "at least k of" gates, with negation on the edges.

A literal is twice a node's number, plus 1 if it is negated. Node 0 is the constant false, the basic
events follow, and each gate comes after its arguments. `or` is a negated `and` of negated arguments.
"""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, TypeVar

from reliad.models.faulttree.formula import Formula, Gate, walk

FALSE, TRUE = 0, 1
T = TypeVar("T")


class Vote(NamedTuple):
    minimum: int
    args: tuple[int, ...]

    @property
    def is_and(self) -> bool:
        return self.minimum == len(self.args)

    def unfold(self, args: Sequence[T], choose: Callable[[T, T, T], T], false: T, true: T) -> T:
        """The vote over `args`, as nested choices of the form "if this argument, then … else …"."""
        reached = [true] + [false] * self.minimum  # by k: at least k of the arguments taken so far
        for taken, arg in enumerate(reversed(args), 1):
            least = max(1, self.minimum - (len(args) - taken))  # lower counts can no longer be enough
            for k in range(min(taken, self.minimum), least - 1, -1):
                reached[k] = choose(arg, reached[k - 1], reached[k])
        return reached[self.minimum]


class Graph(NamedTuple):
    """It holds no names, so trees of one shape are equal and can share a diagram."""

    events: int
    gates: tuple[Vote, ...]
    root: int

    @property
    def first_gate(self) -> int:
        return self.events + 1

    def gate(self, node: int) -> Vote:
        return self.gates[node - self.events - 1]

    def reachable(self) -> dict[int, Vote]:
        """The gates under the root, by node, each after its arguments."""
        wanted, found = {self.root >> 1}, []
        for node in range(self.root >> 1, self.events, -1):
            if node in wanted:
                found.append((node, gate := self.gate(node)))
                wanted.update(arg >> 1 for arg in gate.args)
        return dict(reversed(found))

    def uses(self) -> Counter[int]:
        """How many times each node is an argument."""
        return Counter(arg >> 1 for gate in self.reachable().values() for arg in gate.args)


class GraphBuilder:
    """Makes gates, folding constants and merging equal gates as it goes."""

    def __init__(self, events: int) -> None:
        self.events = events
        self.gates: list[Vote] = []
        self._known: dict[tuple[int, ...], int] = {}

    def all_of(self, args: Iterable[int]) -> int:
        distinct = dict.fromkeys(arg for arg in args if arg != TRUE)
        if FALSE in distinct or any(arg ^ 1 in distinct for arg in distinct):
            return FALSE
        if len(distinct) <= 1:
            return next(iter(distinct), TRUE)
        return self._add(Vote(len(distinct), tuple(distinct)))

    def any_of(self, args: Iterable[int]) -> int:
        return self.all_of(arg ^ 1 for arg in args) ^ 1

    def at_least(self, minimum: int, args: Sequence[int]) -> int:
        minimum -= args.count(TRUE)
        args = [arg for arg in args if arg > TRUE]
        if not 0 < minimum <= len(args):
            return TRUE if minimum <= 0 else FALSE
        if minimum == len(args):
            return self.all_of(args)
        return self.any_of(args) if minimum == 1 else self._add(Vote(minimum, tuple(args)))

    def odd(self, args: Sequence[int]) -> int:
        if len(args) <= 1:
            return args[0] if args else FALSE
        a, b = self.odd(args[: len(args) // 2]), self.odd(args[len(args) // 2 :])
        return self.any_of([self.all_of([a, b ^ 1]), self.all_of([a ^ 1, b])])

    def finish(self, root: int) -> Graph:
        return Graph(self.events, tuple(self.gates), root)

    def _add(self, gate: Vote) -> int:
        key = (gate.minimum, *sorted(gate.args))
        if key not in self._known:
            self.gates.append(gate)
            self._known[key] = 2 * (self.events + len(self.gates))
        return self._known[key]


def to_graph(formula: Formula) -> tuple[tuple[str, ...], Graph]:
    """The formula's events in order of first mention, and its graph over them."""
    parts = list(walk(formula))
    events = tuple(part for part in parts if isinstance(part, str))
    builder = GraphBuilder(len(events))
    literals: dict[Formula, int] = {False: FALSE, True: TRUE}
    literals.update((event, 2 * node) for node, event in enumerate(events, 1))
    for gate in parts:
        if isinstance(gate, Gate):
            args = [literals[arg] for arg in gate.args]
            if gate.op == "xor":
                literals[gate] = builder.odd(args)
            else:
                minimum = {"atleast": gate.minimum, "or": 1, "nor": 1}.get(gate.op, len(args))
                literals[gate] = builder.at_least(minimum, args) ^ (gate.op in ("not", "nand", "nor"))
    return events, builder.finish(literals[formula])
