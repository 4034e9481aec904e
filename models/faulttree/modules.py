"""Modules: gates that share no event with the rest of the tree, and so can be solved alone."""

from collections import defaultdict
from collections.abc import Callable, Sequence

from reliad.models.faulttree.graph import Graph, GraphBuilder, Vote


class Visits:
    """The times at which a depth-first walk meets each node (Dutuit and Rauzy's method).

    A gate is a module if all visits to what is under it fall within its own first visit.
    """

    def __init__(self, graph: Graph) -> None:
        self.entered: dict[int, int] = {}
        self.left: dict[int, int] = {}
        last: dict[int, int] = {}
        stack, clock = [(graph.root >> 1, False)], 0
        while stack:
            node, leaving = stack.pop()
            last[node] = clock = clock + 1
            if leaving:
                self.left[node] = clock
            elif node not in self.entered:
                self.entered[node] = clock
                if node > graph.events:
                    stack.append((node, True))
                    stack.extend((arg >> 1, False) for arg in reversed(graph.gate(node).args))
        # The first and last visit to a node or to anything under it.
        self.span = {node: (first, last[node]) for node, first in self.entered.items()}
        self.modules: set[int] = set()
        for node, gate in graph.reachable().items():
            start = min(self.span[arg >> 1][0] for arg in gate.args)
            end = max(self.span[arg >> 1][1] for arg in gate.args)
            if self.inside(node, start, end):
                self.modules.add(node)
            self.span[node] = min(start, self.entered[node]), max(end, last[node])

    def inside(self, node: int, start: int, end: int) -> bool:
        return self.entered[node] < start and end < self.left[node]


def simplify(graph: Graph) -> Graph:
    """An equivalent graph with as much as possible moved into modules."""
    return _separate(_bundle(_flatten(graph)))


def _rewrite(graph: Graph, groups: Callable[[int, Vote], Sequence[Sequence[int]] | None]) -> Graph:
    """Rebuild each `and` from `groups` of arguments; a group becomes a gate. None drops the gate."""
    builder = GraphBuilder(graph.events)
    moved = {node: 2 * node for node in range(graph.first_gate)}

    def literal(arg: int) -> int:
        return moved[arg >> 1] ^ (arg & 1)

    for node, gate in graph.reachable().items():
        if not gate.is_and:
            moved[node] = builder.at_least(gate.minimum, [literal(arg) for arg in gate.args])
        elif (found := groups(node, gate)) is not None:
            moved[node] = builder.all_of([builder.all_of(map(literal, group)) for group in found])
    return builder.finish(literal(graph.root))


def _flatten(graph: Graph) -> Graph:
    """Merge an `and` into the `and` that is its only user."""
    uses, gates = graph.uses(), graph.reachable()
    merged = {
        arg
        for gate in gates.values()
        if gate.is_and
        for arg in gate.args
        if arg % 2 == 0 and arg >> 1 in gates and gates[arg >> 1].is_and and uses[arg >> 1] == 1
    }

    def groups(node: int, gate: Vote) -> list[list[int]] | None:
        if 2 * node in merged:
            return None
        args, stack = [], list(reversed(gate.args))
        while stack:
            if (arg := stack.pop()) in merged:
                stack.extend(reversed(gates[arg >> 1].args))
            else:
                args.append([arg])
        return args

    return _rewrite(graph, groups)


def _bundle(graph: Graph) -> Graph:
    """Make one module of events and modules that only ever appear side by side."""
    modules, uses = Visits(graph).modules, graph.uses()
    users = defaultdict(list)
    for node, gate in graph.reachable().items():
        for arg in gate.args if gate.is_and else ():
            users[arg].append(node)
    companies: dict[tuple[int, ...], int] = {}
    company = {
        arg: companies.setdefault(tuple(nodes), arg)
        for arg, nodes in users.items()
        if (arg >> 1 <= graph.events or arg >> 1 in modules) and len(nodes) == uses[arg >> 1]
    }

    def groups(node: int, gate: Vote) -> list[list[int]]:
        found = defaultdict(list)
        for arg in gate.args:
            found[company.get(arg, arg)].append(arg)
        return list(found.values())

    return _rewrite(graph, groups)


def _separate(graph: Graph) -> Graph:
    """Make a module of each run of arguments that share events with each other and with nothing else."""
    visits = Visits(graph)

    def groups(node: int, gate: Vote) -> list[list[int]]:
        runs: list[tuple[int, int, list[int]]] = []
        for arg in sorted(gate.args, key=lambda arg: visits.span[arg >> 1]):
            start, end = visits.span[arg >> 1]
            if runs and start <= runs[-1][1]:
                runs[-1][2].append(arg)
                runs[-1] = runs[-1][0], max(end, runs[-1][1]), runs[-1][2]
            else:
                runs.append((start, end, [arg]))
        leader = {arg: run[0] for start, end, run in runs if visits.inside(node, start, end) for arg in run}
        found = defaultdict(list)
        for arg in gate.args:
            found[leader.get(arg, arg)].append(arg)
        return list(found.values())

    return _rewrite(graph, groups)
