"""Random fault trees, and answers for them by enumeration."""

import itertools
import math
from fractions import Fraction

from reliad.models.faulttree.formula import Gate, events_of, gates_of

COHERENT = ("and", "or", "or", "atleast")
ALL_GATES = (*COHERENT, *COHERENT, "not", "xor", "nand", "nor")


def random_formula(rng, events=8, gates=8, operators=ALL_GATES):
    """Events and gates are drawn again and again, so many are shared."""
    pool = [f"e{number}" for number in range(events)]
    unused = list(pool)
    for number in range(gates):
        op = rng.choice(operators)
        size = {"not": 1, "xor": 2, "atleast": rng.randint(3, 5)}.get(op, rng.randint(2, 3))
        args = []
        while len(args) < min(size, len(pool)):
            arg = (
                unused.pop(rng.randrange(len(unused))) if unused and rng.random() < 0.7 else rng.choice(pool)
            )
            if arg not in args:
                args.append(arg)
        gate = Gate(op, tuple(args), rng.randint(2, len(args) - 1) if op == "atleast" else 0, f"g{number}")
        pool.append(gate)
        unused.append(gate)
    return unused[0] if len(unused) == 1 else Gate(rng.choice(["and", "or"]), tuple(unused), name="top")


def holds(formula, happened):
    values = {True: True, False: False} | {event: event in happened for event in events_of(formula)}
    for gate in gates_of(formula):
        count, size = sum(values[arg] for arg in gate.args), len(gate.args)
        values[gate] = {
            "and": count == size,
            "or": count > 0,
            "atleast": count >= gate.minimum,
            "not": count == 0,
            "xor": count % 2 == 1,
            "nand": count < size,
            "nor": count == 0,
        }[gate.op]
    return values[formula]


class Enumeration:
    def __init__(self, formula):
        self.events = events_of(formula)
        sizes = range(len(self.events) + 1)
        states = (frozenset(each) for size in sizes for each in itertools.combinations(self.events, size))
        self.failing = [state for state in states if holds(formula, state)]

    def probability(self, chances, number=float):
        chances = {event: number(chance) for event, chance in zip(self.events, chances, strict=True)}
        return sum(
            math.prod(p if e in state else 1 - p for e, p in chances.items()) for state in self.failing
        )

    def exact(self, chances):
        return self.probability(chances, Fraction)

    def cut_sets(self):
        minimal = set()
        for state in self.failing:
            if not any(other <= state for other in minimal):
                minimal.add(state)
        return minimal
