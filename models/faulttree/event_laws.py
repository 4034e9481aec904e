"""A basic event's probability at a time, by the built-in laws of the Open-PSA format."""

import math

import numpy as np

from reliad.models.errors import InputError
from reliad.models.faulttree.diagram import Floats


def exponential(rate: float, time: float) -> float:
    _not_negative(rate=rate, time=time)
    return -math.expm1(-rate * time)


def weibull(scale: float, shape: float, shift: float, time: float) -> float:
    _positive(scale=scale, shape=shape)
    _not_negative(shift=shift, time=time)
    if time <= shift:
        return 0.0
    # Past e⁷ the result is 1 anyway, and the power might overflow.
    return -math.expm1(-math.exp(min(7.0, shape * math.log((time - shift) / scale))))


def repairable(on_demand: float, rate: float, repair_rate: float, time: float) -> float:
    """The format's GLM: failure on demand, then failures and repairs at constant rates."""
    _probabilities(failure_on_demand=on_demand)
    _not_negative(rate=rate, repair_rate=repair_rate, time=time)
    if not (both := rate + repair_rate):
        return on_demand
    return min(1.0, on_demand * math.exp(-both * time) + rate / both * exponential(both, time))


def periodic_test(*arguments: float) -> float:
    """The unavailability of a part whose failures stay hidden until its next test."""
    match arguments:
        case rate, interval, first, time:
            _positive(interval=interval)
            _not_negative(first_test=first, time=time)
            # At the instant of a test, the value just before it counts.
            return exponential(rate, time if time <= first else (time - first) % interval or interval)
        case rate, repair_rate, interval, first, time:
            return _tested(rate, rate, repair_rate, interval, first, 0.0, 0.0, 1.0, 1.0, 0.0, time)
    if len(arguments) != 11:
        raise InputError(f"there are {len(arguments)} arguments; give 4, 5 or 11")
    return _tested(*arguments)


def _tested(
    rate: float,
    rate_in_test: float,
    repair_rate: float,
    interval: float,
    first: float,
    broken_by_test: float,
    duration: float,
    available_in_test: float,
    detection: float,
    bad_restart: float,
    time: float,
) -> float:
    """A chain over the states working, failed unseen and under repair, stepped from test to test."""
    _positive(interval=interval)
    _not_negative(repair_rate=repair_rate, first_test=first, test_duration=duration, time=time)
    _probabilities(failure_at_test=broken_by_test, detection=detection, failure_at_restart=bad_restart)
    if duration > interval:
        raise InputError("the test lasts longer than the interval between tests")
    if time <= first:
        return exponential(rate, time)

    def waiting(span: float) -> Floats:
        fails, repaired = exponential(rate, span), exponential(repair_rate, span)
        gap = abs(rate - repair_rate)
        overlap = exponential(gap, span) / gap if gap else span
        sound = (1 - bad_restart) * repair_rate * math.exp(-min(rate, repair_rate) * span) * overlap
        return np.array([[1 - fails, fails, 0], [0, 1, 0], [sound, max(0.0, repaired - sound), 1 - repaired]])

    def testing(span: float) -> Floats:
        fails = broken_by_test + (1 - broken_by_test) * exponential(rate_in_test, span)
        steps = waiting(span)
        steps[1] = 0, 1 - detection, detection
        steps[0] = fails * steps[1] + [1 - fails, 0, 0]
        return steps

    periods, rest = divmod(time - first, interval)
    period = testing(duration) @ waiting(interval - duration)
    state = waiting(first)[0] @ np.linalg.matrix_power(period, int(periods))
    last = testing(min(rest, duration))
    if rest <= duration and not available_in_test:
        # Only a part that comes back from repair meanwhile is not under test.
        return float(1 - state[2] * last[2, 0])
    return min(1.0, float((state @ last @ waiting(max(0.0, rest - duration)))[1:].sum()))


def _not_negative(**values: float) -> None:
    for name, value in values.items():
        if value < 0:
            raise InputError(f"the {name.replace('_', ' ')} is {value:g}; it can't be negative")


def _positive(**values: float) -> None:
    for name, value in values.items():
        if value <= 0:
            raise InputError(f"the {name.replace('_', ' ')} is {value:g}; it must be above zero")


def _probabilities(**values: float) -> None:
    for name, value in values.items():
        if not 0 <= value <= 1:
            raise InputError(f"the chance of {name.replace('_', ' ')} is {value:g}; it must be from 0 to 1")
