import pickle
import random

import numpy as np
import pytest

from reliad.models.faulttree.formula import dual
from reliad.models.faulttree.tree import compile_tree
from tests.support.trees import ALL_GATES, COHERENT, Enumeration, holds, random_formula


def case(seed):
    rng = random.Random(seed)
    formula = random_formula(rng, rng.randint(3, 8), rng.randint(1, 9), ALL_GATES if seed % 2 else COHERENT)
    tree = pickle.loads(pickle.dumps(compile_tree(pickle.loads(pickle.dumps(formula)))))
    chances = [rng.choice([0.0, 1.0, 0.1, 0.1, *(rng.random() for _ in range(8))]) for _ in tree.events]
    return formula, tree, chances, Enumeration(formula)


def changed(chances, place, value):
    return [value if at == place else chance for at, chance in enumerate(chances)]


@pytest.mark.parametrize("seeds", [range(start, start + 60) for start in range(0, 240, 60)], ids=str)
def test_random_trees_agree_with_enumeration(seeds):
    for seed in seeds:
        formula, tree, chances, truth = case(seed)
        top = truth.probability(chances)
        assert tree.outcome(chances) == pytest.approx((top, 1 - top), abs=1e-13), seed

        rows = [[changed(chances, at, state) for at in range(len(chances))] for state in (0, 1)]
        without, certain = (np.array([truth.probability(row) for row in batch]) for batch in rows)
        assert tree.probabilities(rows[0]) == pytest.approx(without, abs=1e-13), seed
        assert tree.reliabilities(rows[1]) == pytest.approx(1 - certain, abs=1e-13), seed
        found = tree.importance(chances)
        assert found.birnbaum == pytest.approx(certain - without, abs=1e-13), seed
        if top:
            assert found.fussell_vesely == pytest.approx(1 - without / top), seed
            assert found.achievement_worth == pytest.approx(certain / top), seed
            assert 1 / found.reduction_worth == pytest.approx(without / top), seed

        sets, complete = tree.cut_sets(chances, limit=1000)
        assert complete
        assert sorted(sorted(each.events) for each in sets) == sorted(map(sorted, truth.cut_sets())), seed
        ranked = sorted((each.probability for each in sets), reverse=True)
        leading, complete = tree.cut_sets(chances, limit=3)
        assert [each.probability for each in leading] == pytest.approx(ranked[:3]), seed
        assert complete == (len(sets) <= 3)

        down = {event for event, chance in zip(tree.events, chances, strict=True) if chance == 1}
        fatal = [event for event in tree.events if holds(formula, down | {event})]
        assert tree.single_points(chances) == ([] if holds(formula, down) else fatal), seed

        survivals = [1 - chance for chance in chances]
        assert compile_tree(dual(formula)).probability(survivals) == pytest.approx(1 - top, abs=1e-13), seed
