"""Independent events."""

from collections.abc import Iterable


def any_of(probabilities: Iterable[float]) -> float:
    """1 − Π(1 − p), in a form that keeps the digits of small probabilities."""
    joined = 0.0
    for probability in probabilities:
        joined += probability * (1 - joined)
    return joined
