"""From a graph to a diagram, module by module. OxiDD solves the modules in which events are shared."""

from array import array
from collections.abc import Callable, Sequence
from typing import TypeVar

import numpy as np
from oxidd.bcdd import BCDDFunction, BCDDManager
from oxidd.util import DDMemoryError

from reliad.models.errors import InputError
from reliad.models.faulttree.diagram import Diagram
from reliad.models.faulttree.graph import FALSE, TRUE, Graph, Vote
from reliad.models.faulttree.modules import Visits, simplify

NODE_LIMIT = 20_000_000
T = TypeVar("T")


class TreeTooLarge(InputError):
    """The exact diagram would pass a limit on its size."""


def compile_graph(graph: Graph, node_limit: int = NODE_LIMIT) -> Diagram:
    graph = simplify(graph)
    modules, uses = Visits(graph).modules, graph.uses()
    nodes = _Nodes(graph.events, node_limit)
    solved = {node: 2 * node for node in range(graph.first_gate)}
    for node in sorted(modules):
        gate = graph.gate(node)
        if all(arg >> 1 in solved for arg in gate.args) and len({a >> 1 for a in gate.args}) == len(
            gate.args
        ):
            args = [solved[arg >> 1] ^ (arg & 1) for arg in gate.args]
            solved[node] = nodes.all_of(args) if gate.is_and else _vote(gate, args, nodes.add, FALSE, TRUE)
        else:
            try:
                solved[node] = _solve(graph, node, solved, nodes, node_limit)
            except DDMemoryError:
                raise TreeTooLarge(f"the tree needs more than {node_limit:,} nodes") from None
    del uses
    return nodes.finish(solved[graph.root >> 1] ^ (graph.root & 1))


def _vote(gate: Vote, args: Sequence[T], choose: Callable[[T, T, T], T], false: T, true: T) -> T:
    reached = [true] + [false] * gate.minimum  # by k: at least k of the arguments taken so far
    for taken, arg in enumerate(reversed(args), 1):
        for k in range(min(taken, gate.minimum), max(0, gate.minimum - (len(args) - taken) - 1), -1):
            reached[k] = choose(arg, reached[k - 1], reached[k])
    return reached[gate.minimum]


def _solve(graph: Graph, top: int, solved: dict[int, int], nodes: "_Nodes", limit: int) -> int:
    leaves, gates, seen, stack = [], [], set(), [top]
    while stack:
        if (node := stack.pop()) not in seen:
            seen.add(node)
            if node in solved:
                leaves.append(node)
            else:
                gates.append(node)
                stack.extend(arg >> 1 for arg in reversed(graph.gate(node).args))
    manager = BCDDManager(limit, 1 << 16, 1)
    built = {leaf: manager.var(var) for leaf, var in zip(leaves, manager.add_vars(len(leaves)), strict=True)}
    for node in sorted(gates):
        gate = graph.gate(node)
        args = [~built[arg >> 1] if arg & 1 else built[arg >> 1] for arg in gate.args]
        built[node] = _vote(gate, args, BCDDFunction.ite, manager.false(), manager.true())
    literals = {manager.false(): FALSE, manager.true(): TRUE}
    todo = [built[top]]
    while todo:
        function = todo[-1]
        if function in literals:
            todo.pop()
            continue
        high, low = function.cofactors() or (function, function)
        if high in literals and low in literals:
            test = solved[leaves[function.node_var() or 0]]
            literals[function] = nodes.add(test, literals[high], literals[low])
        else:
            todo += high, low
    return literals[built[top]]


class _Nodes:
    """A diagram's nodes as they are made."""

    def __init__(self, events: int, limit: int) -> None:
        self._events = events
        self._limit = limit
        self._rows = array("i")
        self._heights = array("i", bytes(4 * (events + 1)))

    def add(self, test: int, high: int, low: int) -> int:
        if test <= TRUE or high == low:
            return high if test == TRUE else low
        if high <= TRUE and low <= TRUE:
            return test ^ low
        heights = self._heights
        if len(heights) > self._limit:
            raise TreeTooLarge(f"the tree needs more than {self._limit:,} nodes")
        self._rows.extend((test ^ 1, low, high) if test & 1 else (test, high, low))
        heights.append(1 + max(heights[test >> 1], heights[high >> 1], heights[low >> 1]))
        return 2 * len(heights) - 2

    def all_of(self, args: Sequence[int]) -> int:
        """Independent arguments, joined in halves to keep the layers few."""
        if len(args) == 1:
            return args[0]
        return self.add(self.all_of(args[: len(args) // 2]), self.all_of(args[len(args) // 2 :]), FALSE)

    def finish(self, root: int) -> Diagram:
        heights = np.frombuffer(self._heights, dtype=np.int32)
        order = np.argsort(heights, kind="stable")
        moved = np.empty(len(order), dtype=np.int32)
        moved[order] = np.arange(0, 2 * len(order), 2)
        first = self._events + 1
        rows = np.frombuffer(self._rows, dtype=np.int32).reshape(-1, 3)[order[first:] - first]
        layers = np.cumsum(np.bincount(heights)) - first
        return Diagram(
            self._events, moved[rows >> 1] | (rows & 1), layers.tolist(), int(moved[root >> 1]) | (root & 1)
        )
