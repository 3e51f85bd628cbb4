"""A design problem that every solver gets alike."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from bench.harness.task import Vector

# The goal, and then each limit: a number or a series, which holds at or below 0.
Outcome = Sequence[ArrayLike]


def in_all_cases(simulate: Callable[[Vector, int], Outcome], count: int, point: Vector) -> Outcome:
    """The worst goal, and each limit as one series over all cases."""
    goals, *limits = zip(*(simulate(point, case) for case in range(count)), strict=True)
    return [np.max(np.array(goals)), *map(np.ravel, map(np.array, limits))]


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

    def outcome(self, point: Vector) -> Vector:
        """The goal, and then the excess of every element."""
        return np.concatenate([np.ravel(part) for part in self.simulate(point)]).astype(float)

    def study(self, start: Vector | None, is_asynchronous: bool, stop: str) -> str:
        """For the virtual clock, which is given the excesses as the series `y`."""
        scale, size = "log" if self.is_log else "linear", len(self.lower)
        lines = ['minimize = "value"', 'objective.server = "virtual"', "[variables]"]
        for index, (lower, upper) in enumerate(zip(self.lower, self.upper, strict=True)):
            guess = "" if start is None else f", start = {start[index]}"
            lines.append(f"x{index} = {{ min = {lower}, max = {upper}, scale = '{scale}'{guess} }}")
        lines += [f"x = '[{', '.join(f'x{index}' for index in range(size))}]'", "[constraints]"]
        lines += [f"input{index} = '{text}'" for index, text in enumerate(self.formulas)]
        example = self.simulate(self.point(np.full(size, 0.5)) if start is None else start)
        ends = np.cumsum([0, *map(np.size, example[1:])])
        lines += [f"c{a} = 'max(y[{a}:{b}]) <= 0'" for a, b in pairwise(ends)]
        lines += ["[algorithm]", f"asynchronous = {str(is_asynchronous).lower()}", "[stop]", stop]
        return "\n".join(lines)
