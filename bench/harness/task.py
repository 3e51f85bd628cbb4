"""A minimisation task that every solver gets alike, and the record of a run on it."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]

# Each improvement of a run: the number of the evaluation or its time, and its gap to the optimum.
Trace = list[tuple[float, float]]

CACHE = Path(__file__).parents[1] / ".cache"


@dataclass(frozen=True)
class Task:
    """Bring `gap` down to `target` inside the box [lower, upper]^n."""

    name: str
    gap: Callable[[Vector], float]
    lower: float
    upper: float
    start: Sequence[float]
    spread: float
    target: float
    budget: int
    seed: int
    population: int | None = None


class Finished(Exception):
    """The budget is spent or the target is reached."""


class Recorder:
    """A task's objective that notes improvements and ends the run by raising."""

    def __init__(self, task: Task) -> None:
        self.task = task
        self.evaluations = 0
        self.trace: Trace = []

    def __call__(self, point: Vector) -> float:
        gap = float(self.task.gap(point))
        self.add(gap)
        if gap <= self.task.target or self.evaluations >= self.task.budget:
            raise Finished
        return gap

    def add(self, gap: float) -> None:
        self.evaluations += 1
        if not self.trace or gap < self.trace[-1][1]:
            self.trace.append((self.evaluations, gap))


def evaluations_to(trace: Trace, target: float) -> float:
    """How many evaluations it took to reach the target; infinite if it never was."""
    return next((count for count, gap in trace if gap <= target), float("inf"))


def cached(solver: str, task: Task, run: Callable[[Task], Trace]) -> Trace:
    """Run a solver on a task, unless an earlier call left the trace on disk."""
    key = f"{task.name}-s{task.seed}-p{task.population}-b{task.budget}"
    path = CACHE / solver / f"{key}.json"
    if path.exists():
        return [(count, gap) for count, gap in json.loads(path.read_text())]
    trace = run(task)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".partial")
    partial.write_text(json.dumps(trace))
    partial.replace(path)
    return trace
