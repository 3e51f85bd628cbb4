"""Optuna's distributions as variables, and a value as a share of its range."""

from __future__ import annotations

import math
from typing import Any

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

Space = dict[str, BaseDistribution]

# These lie within the limits of a study's variables.
LARGEST_BOUND, LARGEST_INTEGER, MOST_STEPS, MOST_CHOICES = 1e150, 1e15, 1e9, 10_000


def variable(distribution: BaseDistribution) -> dict[str, Any] | None:
    """None if it is beyond the limits, as the range of a 64-bit seed is."""
    if isinstance(distribution, CategoricalDistribution):
        count = len(distribution.choices)
        return {"choices": range(count)} if count <= MOST_CHOICES else None
    assert isinstance(distribution, (FloatDistribution, IntDistribution))
    is_integer = isinstance(distribution, IntDistribution)
    step = None if is_integer and distribution.step == 1 else distribution.step
    limit = LARGEST_INTEGER if is_integer else LARGEST_BOUND
    if max(-distribution.low, distribution.high) > min(limit, MOST_STEPS * (step or math.inf)):
        return None
    return {
        "min": distribution.low,
        "max": distribution.high,
        "type": "integer" if is_integer else None,
        "scale": "log" if distribution.log else None,
        "step": step,
    }


def numeric(distribution: BaseDistribution) -> FloatDistribution | IntDistribution:
    """The range of Optuna's internal numbers, in which a choice is its index."""
    if isinstance(distribution, CategoricalDistribution):
        return IntDistribution(0, len(distribution.choices) - 1)
    assert isinstance(distribution, (FloatDistribution, IntDistribution))
    return distribution


def ends(numbers: FloatDistribution | IntDistribution) -> tuple[float, float]:
    """On the range's scale, and half a step wider, so that the bounds get a full share."""
    room = (numbers.step or 0) / 2
    low, high = numbers.low - room, numbers.high + room
    return (math.log(low), math.log(high)) if numbers.log else (low, high)


def value_at(distribution: BaseDistribution, share: float) -> Any:
    numbers = numeric(distribution)
    low, high = ends(numbers)
    number = (1 - share) * low + share * high
    number = math.exp(number) if numbers.log else number
    if numbers.step:
        number = numbers.low + round((number - numbers.low) / numbers.step) * numbers.step
    return distribution.to_external_repr(min(max(number, numbers.low), numbers.high))


def share_of(distribution: BaseDistribution, value: Any) -> float:
    numbers, number = numeric(distribution), distribution.to_internal_repr(value)
    low, high = ends(numbers)
    number = math.log(number) if numbers.log else number
    # Halves, so that the widest range of floats has a finite width.
    return (number / 2 - low / 2) / (high / 2 - low / 2) if high > low else 0.5
