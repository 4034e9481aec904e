"""Boolean formulas over named basic events."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

Operator = Literal["and", "or", "atleast", "not", "xor", "nand", "nor"]


@dataclass(frozen=True, slots=True, eq=False, repr=False)
class Gate:
    """A gate is shared by using the same object twice. `xor` is true when an odd number of `args` are."""

    op: Operator
    args: tuple["Formula", ...]
    minimum: int = 0  # of `atleast`
    name: str = ""

    def __repr__(self) -> str:
        return f"<{self.op} gate {self.name!r} of {len(self.args)}>"

    def __reduce__(self) -> tuple[Any, ...]:
        # Pickled flat, since pickle would recurse once for each level of a deep tree.
        places = {gate: place for place, gate in enumerate(gates_of(self))}
        rows = [
            (
                gate.op,
                [[places[a]] if isinstance(a, Gate) else a for a in gate.args],
                gate.minimum,
                gate.name,
            )
            for gate in places
        ]
        return _from_rows, (rows,)


# A string is a basic event, and a boolean a constant.
Formula: TypeAlias = Gate | str | bool


def _from_rows(rows: list[tuple[Operator, list[Any], int, str]]) -> Gate:
    gates: list[Gate] = []
    for op, args, minimum, name in rows:
        gates.append(Gate(op, tuple(gates[a[0]] if isinstance(a, list) else a for a in args), minimum, name))
    return gates[-1]


def all_of(args: Iterable[Formula], name: str = "") -> Gate:
    return Gate("and", tuple(args), name=name)


def any_of(args: Iterable[Formula], name: str = "") -> Gate:
    return Gate("or", tuple(args), name=name)


def at_least(minimum: int, args: Iterable[Formula], name: str = "") -> Gate:
    return Gate("atleast", tuple(args), minimum, name)


def negation(arg: Formula, name: str = "") -> Gate:
    return Gate("not", (arg,), name=name)


def walk(formula: Formula) -> Iterator[Formula]:
    """Every gate, event and constant once, from left to right, each gate after its arguments."""
    seen: set[Formula] = set()
    stack = [(formula, False)]
    while stack:
        part, expanded = stack.pop()
        if expanded:
            yield part
        elif part not in seen:
            seen.add(part)
            stack.append((part, True))
            if isinstance(part, Gate):
                stack.extend((arg, False) for arg in reversed(part.args))


def gates_of(formula: Formula) -> list[Gate]:
    return [part for part in walk(formula) if isinstance(part, Gate)]


def events_of(formula: Formula) -> tuple[str, ...]:
    """The basic events, in order of first mention."""
    return tuple(part for part in walk(formula) if isinstance(part, str))


def substitute(formula: Formula, replacements: Mapping[str, Formula]) -> Formula:
    """Put formulas in the place of events, such as a subsystem's tree in the place of its name."""
    return _rebuild(
        formula,
        lambda leaf: replacements.get(leaf, leaf) if isinstance(leaf, str) else leaf,
        lambda gate, args: gate if args == gate.args else Gate(gate.op, args, gate.minimum, gate.name),
    )


def dual(formula: Formula) -> Formula:
    """Turn "works when these work" into "fails when these fail", or back."""
    return _rebuild(formula, lambda leaf: leaf if isinstance(leaf, str) else not leaf, _dual_gate)


_DUALS: dict[str, Operator] = {"and": "or", "or": "and", "nand": "nor", "nor": "nand"}


def _dual_gate(gate: Gate, args: tuple[Formula, ...]) -> Gate:
    if gate.op == "atleast":
        return at_least(len(args) - gate.minimum + 1, args, gate.name)
    if gate.op == "xor" and len(args) % 2 == 0:
        return negation(Gate("xor", args), gate.name)
    return Gate(_DUALS.get(gate.op, gate.op), args, name=gate.name)


def _rebuild(
    formula: Formula,
    leaf: Callable[[str | bool], Formula],
    gate: Callable[[Gate, tuple[Formula, ...]], Formula],
) -> Formula:
    built: dict[Formula, Formula] = {}
    for part in walk(formula):
        built[part] = gate(part, tuple(built[a] for a in part.args)) if isinstance(part, Gate) else leaf(part)
    return built[formula]
