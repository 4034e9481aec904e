"""Orders for a module's variables. The order decides a diagram's size, and no one rule suits every tree."""

from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Mapping

import numpy as np

from reliad.models.faulttree.graph import Vote

# A module's gates by node, each after its arguments. Any other argument is a variable.
Gates = Mapping[int, Vote]

# Weighing takes one array call per variable and height. Past this many it costs more than it saves.
_MAX_WEIGHING_CALLS = 200_000


def candidate_orders(gates: Gates) -> Iterator[list[int]]:
    """Orders worth trying, the safest for large trees first. Each is worked out when it is asked for."""
    uses = Counter(arg >> 1 for gate in gates.values() for arg in gate.args)
    heights = {node: 0 for node in uses if node not in gates}
    variables = len(heights)
    for node, gate in gates.items():
        heights[node] = 1 + max(heights[arg >> 1] for arg in gate.args)
    yield _depth_first(gates, lambda node: (node not in gates, -uses[node]))
    yield _depth_first(gates, lambda node: (-heights[node], -uses[node]))
    if variables * max(heights.values()) <= _MAX_WEIGHING_CALLS:
        yield _by_weight(gates, heights)
    yield _depth_first(gates, lambda node: (heights[node], -uses[node]))
    yield _by_depth(gates)


def _by_depth(gates: Gates) -> list[int]:
    """Variables far below the top come last. This suits the long, narrow formulas of networks."""
    depths = {max(gates): 0}
    for node in reversed(list(gates)):
        for arg in gates[node].args:
            depths[arg >> 1] = max(depths.get(arg >> 1, 0), depths[node] + 1)
    return sorted((node for node in depths if node not in gates), key=depths.__getitem__)


def _depth_first(gates: Gates, rank: Callable[[int], tuple[int, int]]) -> list[int]:
    order, seen, stack = [], set(), [max(gates)]
    while stack:
        if (node := stack.pop()) not in seen:
            seen.add(node)
            if node in gates:
                stack += sorted((arg >> 1 for arg in gates[node].args), key=rank)[::-1]
            else:
                order.append(node)
    return order


def _by_weight(gates: Gates, heights: Mapping[int, int]) -> list[int]:
    """Minato's dynamic weights: the top's weight is shared out downwards, and the heaviest variable is next.

    Its share then goes to its neighbours, so related variables stay together.
    """
    variables = [node for node, height in heights.items() if height == 0]
    places = {node: place for place, node in enumerate([*variables, *gates])}
    users, layers = defaultdict(list), defaultdict(list)
    for node, gate in gates.items():
        for arg in gate.args:
            users[places[arg >> 1]].append(places[node])
            layers[heights[node]].append((places[node], places[arg >> 1]))
    edges = [tuple(np.array(layers[height]).T) for height in sorted(layers, reverse=True)]
    open_args = [1] * len(variables) + [len(gate.args) for gate in gates.values()]
    shares = 1 / np.array(open_args)  # of a node's weight, for each argument still open

    order = []
    for _ in variables:
        weights = np.zeros(len(places))
        weights[-1] = 1.0
        for above, below in edges:
            np.add.at(weights, below, weights[above] * shares[above])
        heaviest = int(np.argmax(np.where(shares[: len(variables)], weights[: len(variables)], -1.0)))
        order.append(variables[heaviest])
        closing = [heaviest]
        while closing:
            place = closing.pop()
            open_args[place] -= 1
            shares[place] = open_args[place] and 1 / open_args[place]
            if not open_args[place]:
                closing += users[place]
    return order
