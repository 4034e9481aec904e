"""Common-cause failures by the beta-factor model."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from reliad.models.faulttree.formula import Formula, any_of, substitute


def with_common_causes(formula: Formula, groups: Mapping[str, Iterable[str]]) -> Formula:
    """Let each member fail by itself, or by the event that is named after its group."""
    causes = defaultdict(list)
    for group, members in groups.items():
        for member in members:
            causes[member].append(group)
    return substitute(formula, {member: any_of([member, *shared]) for member, shared in causes.items()})


def split_beta(probabilities: Sequence[float], beta: float) -> tuple[list[float], float]:
    """The members' independent probabilities and the common one: (1 − β) q and β q for equal members.

    The common cause can't be likelier than the soundest member's failure, so that member sets it.
    A member that is known to be down stays at 1, and says nothing about the others.
    """
    common = beta * min((q for q in probabilities if q < 1), default=0.0)
    return [q - common if q < 1 else 1.0 for q in probabilities], common
