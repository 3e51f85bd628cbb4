"""A design problem that every solver gets alike."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from bench.harness.task import Vector

# The goal, and then each limit: a number or a series, which holds at or below 0.
Outcome = Sequence[ArrayLike]


@dataclass(frozen=True)
class Problem:
    """Minimise the goal within the limits. Each is a share of its bound, which suits the peers."""

    name: str
    simulate: Callable[[Vector], Outcome]
    lower: Sequence[float]
    upper: Sequence[float]
    best: float
    is_log: bool = False
    # The limits that need no simulation: as formulas of the series `x`, and as excesses.
    formulas: Sequence[str] = ()
    on_inputs: Callable[[Vector], Vector] | None = None
    # Whether a real program simulates it, slowly and with few digits.
    is_real: bool = False

    @property
    def target(self) -> float:
        return self.best + 0.01 * abs(self.best)

    def point(self, shares: Vector) -> Vector:
        """The point that lies so far along each range."""
        lower, upper = np.array(self.lower), np.array(self.upper)
        inside = np.clip(shares, 0, 1)
        point: Vector = lower + inside * (upper - lower)
        return lower * (upper / lower) ** inside if self.is_log else point

    def start(self, seed: int) -> Vector:
        """Shares in the middle half of the box."""
        return np.random.default_rng(seed).uniform(0.25, 0.75, len(self.lower))
