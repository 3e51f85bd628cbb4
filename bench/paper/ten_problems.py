"""Evaluations that `auto` and pycma need on the paper's ten problems, in their boxes."""

import os

# Before numpy loads: on matrices this small, threads only slow the peers down.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import math
from statistics import geometric_mean, median

import numpy as np

from bench.harness.peers import run_peer
from bench.harness.product import run_auto, study_text
from bench.harness.task import Task, evaluations_to
from bench.paper.ten_functions import FUNCTIONS

BUDGET = 2_500_000


def evaluations(solver: str, name: str, seed: int) -> float:
    function = FUNCTIONS[name]
    width = function.upper - function.lower
    # Most optima lie at the centre of the box, so a run must start elsewhere.
    shares = np.random.default_rng(seed).uniform(0.1, 0.9, function.dimension)
    task = Task(
        name=name,
        gap=function.gap,
        lower=function.lower,
        upper=function.upper,
        start=(function.lower + width * shares).tolist(),
        spread=0.3 * width,
        target=function.epsilon,
        budget=BUDGET,
        seed=seed,
    )
    if solver == "auto":
        target = function.optimum - function.epsilon
        study = study_text(task, "maximize", f'builtin = "{name}"', target)
        trace = run_auto(task, study, lambda value: function.optimum - value)
    else:
        trace = run_peer(solver, task)
    return evaluations_to(trace, function.epsilon)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--runs", type=int, default=20, help="of auto")
    parser.add_argument("--peer-runs", type=int, default=20, help="of pycma")
    parser.add_argument("--problems", nargs="+", choices=FUNCTIONS, default=FUNCTIONS)
    options = parser.parse_args()

    print("| Problem | Solver | Solved | Median evaluations |\n|" + " --- |" * 4)
    for solver, runs in [("auto", options.runs), ("pycma", options.peer_runs)]:
        if runs == 0:
            continue
        medians = []
        for name in options.problems:
            counts = [evaluations(solver, name, seed) for seed in range(1, runs + 1)]
            solved = sum(map(math.isfinite, counts))
            medians.append(min(median(counts), BUDGET))
            row = f"| {name} | {solver} | {solved}/{runs} | {medians[-1]:,.0f} |"
            print(row, flush=True)
        print(f"| geometric mean | {solver} | | {geometric_mean(medians):,.0f} |")


if __name__ == "__main__":
    main()
