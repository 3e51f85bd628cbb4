"""Processor time for each candidate of `auto`, with 20 variables and 100 elements of constraints."""

import os
import time
from itertools import pairwise

import numpy as np

from bench.design.problem import Outcome, Problem
from bench.harness.clock import Cluster, drive, program
from bench.harness.task import Vector

VARIABLES, ELEMENTS = 20, 100
BUDGETS = [100, 1000, 10_000]


def design(constraints: int) -> Problem:
    """A wavy bowl, whose bottom about half of the curved limits rule out."""
    normals = np.random.default_rng(1).normal(size=(ELEMENTS, VARIABLES))

    def simulate(x: Vector) -> Outcome:
        excesses = normals @ x + 0.1 * (x @ x) - 2
        return [np.sum((x - 1) ** 2 + 0.3 * np.sin(3 * x)), *np.split(excesses, constraints)]

    return Problem(f"{constraints} constraints", simulate, [-2] * VARIABLES, [3] * VARIABLES, 0)


def measure(problem: Problem, is_asynchronous: bool, budget: int) -> str:
    """The mean time, and the longest wait for a candidate. In rounds that is for a whole round."""
    moments: list[float] = []

    def simulate(_: float, point: Vector) -> Vector:
        moments.append(time.perf_counter())
        return np.insert(problem.outcome(point), 1, 1)

    before = os.times()
    drive(
        problem.study(None, is_asynchronous, f"evaluations = {budget}"),
        1,
        Cluster(1, np.inf),
        simulate,
    )
    after = os.times()
    spent = after.children_user + after.children_system
    spent -= before.children_user + before.children_system
    longest = max(later - earlier for earlier, later in pairwise(moments))
    return f"{1e3 * spent / len(moments):.1f} ms, {1e3 * longest:.0f} ms"


def main() -> None:
    program()
    print("| Mean and longest, in |", " | ".join(map(str, BUDGETS)), "|\n|" + " --- |" * 4)
    for problem in map(design, [5, ELEMENTS]):
        for mode, is_asynchronous in [("one slot", True), ("rounds", False)]:
            cells = [measure(problem, is_asynchronous, budget) for budget in BUDGETS]
            print(f"| {problem.name}, {mode} |", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
