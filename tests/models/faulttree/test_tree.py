import pickle
import random

import numpy as np
import pytest

from reliad.models.faulttree.formula import all_of, any_of, at_least, dual, negation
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


def test_tiny_probabilities_keep_their_digits():
    for seed in range(30):
        rng = random.Random(seed)
        formula = random_formula(rng, 6, 6, COHERENT)
        tree, truth = compile_tree(formula), Enumeration(formula)
        chances = [rng.uniform(1e-15, 9e-15) for _ in tree.events]
        exact = truth.exact(chances)
        assert tree.probability(chances) == pytest.approx(float(exact), rel=1e-14, abs=0), seed
        for at, worth in enumerate(tree.importance(chances).reduction_worth):
            without = truth.exact(changed(chances, at, 0))
            assert worth == (pytest.approx(float(exact / without), rel=1e-9) if without else np.inf), seed
        # The same tree as a block diagram that almost surely fails.
        _, reliability = compile_tree(dual(formula)).outcome([1 - p for p in chances], chances)
        assert reliability == pytest.approx(float(exact), rel=1e-14, abs=0), seed


def test_the_leading_cut_sets_of_a_tree_with_far_too_many_to_list():
    tree = compile_tree(all_of(any_of(f"{row}.{n}" for n in range(10)) for row in range(20)))
    chances = [0.5 / (1 + n * (1 + row)) for row in range(20) for n in range(10)]
    sets, complete = tree.cut_sets(chances, 2)
    best = tuple(f"{row}.0" for row in range(20))
    assert [each.events for each in sets] == [best, ("0.1", *best[1:])]
    assert [each.probability for each in sets] == pytest.approx([0.5**20, 0.5**21])
    assert not complete


def test_a_search_that_is_cut_short_still_gives_the_likeliest():
    tree = compile_tree(at_least(3, "abcdefghij"))
    chances = np.linspace(0.01, 0.3, 10)
    some, complete = tree.cut_sets(chances, 120, max_steps=150)
    assert not complete
    assert 0 < len(some) < 120
    assert some == tree.cut_sets(chances, len(some)).leading


@pytest.mark.parametrize("constant", [True, False])
def test_a_tree_that_folds_to_a_constant(constant):
    tree = compile_tree(any_of(["a", negation("a")]) if constant else all_of(["a", False]))
    assert tree.outcome([0.3]) == (constant, not constant)
    assert tree.cut_sets([0.3]) == ([((), 1.0)] if constant else [], True)
    assert tree.importance([0.3]).by_event()["a"] == {
        "birnbaum": 0,
        "fussell_vesely": 0,
        "achievement_worth": 1,
        "reduction_worth": 1,
    }
    assert compile_tree(constant).importance([]).probability == constant


def test_trees_of_one_shape_share_a_diagram():
    first, second = (compile_tree(any_of([f"relay{n}", all_of([f"a{n}", f"c{n}"])])) for n in (1, 2))
    assert first.diagram is second.diagram
    assert second.events == ("relay2", "a2", "c2")


def test_the_loops_for_narrow_diagrams_and_the_arrays_for_wide_ones_agree(monkeypatch):
    for seed in range(60):
        _, tree, chances, _ = case(seed)
        found = []
        for looped in (True, False):
            monkeypatch.setattr(tree.diagram, "_looped", looped)
            top, reliability, slopes = tree.gradient(chances)
            found.append([top, reliability, *slopes, *tree.outcome(chances)])
        assert found[0] == pytest.approx(found[1], abs=1e-15), seed
