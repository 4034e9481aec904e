"""From a graph to a diagram, module by module. Gates over independent arguments need no solver."""

from array import array
from collections.abc import Container, Sequence

import numpy as np

from reliad.models.faulttree.diagram import Diagram
from reliad.models.faulttree.graph import FALSE, TRUE, Graph, Vote
from reliad.models.faulttree.modules import Visits, simplify
from reliad.models.faulttree.solver import MAX_DIAGRAM_NODES, Solution, solve, too_large

# The most nodes that one attempt at one module may make: about 1 GB, and twice what das9701 needs.
NODE_LIMIT = 20_000_000


def compile_graph(graph: Graph, node_limit: int = NODE_LIMIT) -> Diagram:
    graph = simplify(graph)
    nodes = _Nodes(graph.events, min(node_limit, MAX_DIAGRAM_NODES))
    solved = {node: 2 * node for node in range(graph.first_gate)}  # events and modules, as new literals
    for module in sorted(Visits(graph).modules):
        gates = _gates_under(graph, module, solved)
        gate = gates[module]
        if len(gates) == 1 and len({arg >> 1 for arg in gate.args}) == len(gate.args):
            args = [solved[arg >> 1] ^ (arg & 1) for arg in gate.args]
            solved[module] = nodes.all_of(args) if gate.is_and else gate.unfold(args, nodes.add, FALSE, TRUE)
        else:
            solution = solve(gates, node_limit)
            solved[module] = nodes.add_solution(solution, [solved[node] for node in solution.order])
    return nodes.finish(solved[graph.root >> 1] ^ (graph.root & 1))


def _gates_under(graph: Graph, module: int, solved: Container[int]) -> dict[int, Vote]:
    found, stack = set(), [module]
    while stack:
        if (node := stack.pop()) not in found and node not in solved:
            found.add(node)
            stack.extend(arg >> 1 for arg in graph.gate(node).args)
    return {node: graph.gate(node) for node in sorted(found)}


class _Nodes:
    """A diagram's nodes as they are made."""

    def __init__(self, events: int, limit: int) -> None:
        self._events = events
        self._limit = limit
        self._rows = array("i")
        self._heights = array("i", [0] * (events + 1))  # by node

    def add(self, test: int, high: int, low: int) -> int:
        if test <= TRUE or high == low:
            return high if test == TRUE else low
        if high <= TRUE and low <= TRUE:
            return test ^ low
        self._make_room(1)
        heights = self._heights
        self._rows.extend((test ^ 1, low, high) if test & 1 else (test, high, low))
        heights.append(1 + max(heights[test >> 1], heights[high >> 1], heights[low >> 1]))
        return 2 * len(heights) - 2

    def all_of(self, args: Sequence[int]) -> int:
        """Independent arguments, joined in halves to keep the layers few."""
        if len(args) == 1:
            return args[0]
        return self.add(self.all_of(args[: len(args) // 2]), self.all_of(args[len(args) // 2 :]), FALSE)

    def add_solution(self, solution: Solution, tests: Sequence[int]) -> int:
        """Copy a solved module in, a level at a time from the bottom. `tests` are its variables."""
        self._make_room(len(solution.rows))
        literals = np.arange(len(solution.rows) + 2, dtype=np.int32)  # by entry
        heights = np.zeros_like(literals)
        levels = solution.rows[:, 0]
        by_level = np.split(np.argsort(levels, kind="stable"), np.cumsum(np.bincount(levels))[:-1])
        for test, rows in reversed(list(zip(tests, by_level, strict=False))):
            branches = solution.rows[rows, 2:0:-1] if test & 1 else solution.rows[rows, 1:]
            literals[rows + 2] = 2 * (len(self._heights) + np.arange(len(rows)))
            heights[rows + 2] = 1 + np.maximum(heights[branches].max(axis=1), self._heights[test >> 1])
            made = np.column_stack([np.full(len(rows), test & ~1, dtype=np.int32), literals[branches]])
            self._rows.frombytes(made.tobytes())
            self._heights.frombytes(heights[rows + 2].tobytes())
        return int(literals[solution.root])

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

    def _make_room(self, count: int) -> None:
        if len(self._rows) // 3 + count > self._limit:
            raise too_large(self._limit)
