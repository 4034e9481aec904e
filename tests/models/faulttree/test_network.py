import itertools
import random

import networkx as nx
import pytest

from reliad.models.errors import InputError
from reliad.models.faulttree.formula import dual
from reliad.models.faulttree.network import Edge, connected
from reliad.models.faulttree.tree import compile_tree
from tests.support.trees import holds


def test_random_networks_agree_with_a_search_for_a_path():
    for seed in range(30):
        rng = random.Random(seed)
        edges = [Edge(*rng.sample("stuvw", 2), f"e{n}", rng.random() < 0.3) for n in range(8)]
        formula = connected(edges, "s", "t")
        for _ in range(40):
            working = rng.sample(edges, rng.randint(0, 8))
            graph = nx.DiGraph([edge[:2] for edge in working] + [e[1::-1] for e in working if not e.one_way])
            graph.add_nodes_from("st")
            assert holds(formula, {edge.block for edge in working}) == nx.has_path(graph, "s", "t"), seed


def test_a_long_ladder_has_a_small_diagram_in_whatever_order_its_edges_come():
    rungs = 100
    edges = [Edge(f"a{n}", f"b{n}", f"rung{n}") for n in range(rungs)]
    edges += [Edge(f"{side}{n}", f"{side}{n + 1}", f"{side}{n}") for side in "ab" for n in range(rungs - 1)]
    random.Random(1).shuffle(edges)
    tree = compile_tree(dual(connected(edges, "a0", f"b{rungs - 1}")), node_limit=16_000)
    # With perfect rungs it is a series of parallel pairs.
    chances = [0.0 if event.startswith("rung") else 0.1 for event in tree.events]
    assert tree.reliability(chances) == pytest.approx(0.99 ** (rungs - 1))


def test_a_dense_mesh_is_refused():
    edges = [Edge(str(a), str(b), f"{a}-{b}") for a, b in itertools.combinations(range(80), 2)]
    with pytest.raises(InputError, match="too densely meshed"):
        connected(edges, "0", "1")
