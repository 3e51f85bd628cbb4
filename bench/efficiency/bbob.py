"""Share of the targets of COCO's bbob suite that `auto` and its peers reach."""

import os

# Before numpy loads: on matrices this small, threads only slow the peers down.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import json
import math
import sys
from pathlib import Path

import cocoex
import numpy as np

from bench.harness.peers import run_peer
from bench.harness.product import run_auto, study_text
from bench.harness.task import Task, Trace, evaluations_to

TARGETS = np.logspace(2, -8, 51)
BUDGETS = [30, 100, 300, 1000]

# Evaluations per dimension. The last two think too long for the larger budgets.
SOLVERS = {"auto": 1000, "pycma": 1000, "lq-CMA-ES": 300, "Optuna": 30}

GROUPS = {
    "separable": range(1, 6),
    "moderate": range(6, 10),
    "ill-conditioned": range(10, 15),
    "rugged": range(15, 20),
    "weak structure": range(20, 25),
}


def bbob_task(
    function: int, dimension: int, instance: int, budget: int, population: int | None = None
) -> Task:
    problem = cocoex.BareProblem("bbob", function, dimension, instance)
    optimum = problem.best_value()
    return Task(
        name=f"bbob-f{function}-d{dimension}-i{instance}",
        gap=lambda point: problem(point) - optimum,
        lower=-5.0,
        upper=5.0,
        start=[0.0] * dimension,
        spread=2.0,
        target=TARGETS[-1],
        budget=budget,
        seed=100 * instance + function,
        population=population,
    )


def run(solver: str, function: int, dimension: int, instance: int, population: int) -> Trace:
    task = bbob_task(function, dimension, instance, SOLVERS[solver] * dimension, population)
    optimum = cocoex.BareProblem("bbob", function, dimension, instance).best_value()
    if solver != "auto":
        return run_peer(solver, task)
    server = Path(__file__).resolve().with_name("bbob_server.py")
    command = [sys.executable, server, function, dimension, instance]
    objective = f"server = {json.dumps([str(word) for word in command])}"
    study = study_text(task, "minimize", objective, optimum + task.target)
    return run_auto(task, study, lambda value: value - optimum)


def share(traces: list[Trace], evaluations: float) -> float:
    needed = [evaluations_to(trace, target) for trace in traces for target in TARGETS]
    return float(np.mean(np.array(needed) <= evaluations))


def report(solver: str, dimension: int, population: int, options: argparse.Namespace) -> None:
    groups = GROUPS if options.groups else {"all": range(1, 25)}
    for group, functions in groups.items():
        traces = [
            run(solver, function, dimension, instance, population)
            for function in functions
            for instance in options.instances
        ]
        shares = [
            f"{share(traces, budget * dimension):.3f}" if budget <= SOLVERS[solver] else ""
            for budget in BUDGETS
        ]
        size = "1" if solver == "Optuna" else population
        cells = [dimension, size, solver, group, *shares]
        print("|", " | ".join(map(str, cells)), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dimensions", type=int, nargs="+", default=[10, 5, 20])
    parser.add_argument("--instances", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=SOLVERS)
    parser.add_argument("--groups", action="store_true", help="split by function group")
    options = parser.parse_args()

    header = ["Variables", "Population", "Solver", "Functions", *map(str, BUDGETS)]
    print("|", " | ".join(header), "|\n|" + " --- |" * len(header))
    for dimension in options.dimensions:
        default = 4 + int(3 * math.log(dimension))
        for population in (32, default):
            for solver in options.solvers:
                # These two never fill a round of 32, and take hours beyond 10-D.
                sequential = solver in ("lq-CMA-ES", "Optuna")
                if not sequential or (population == default and dimension == 10):
                    report(solver, dimension, population, options)


if __name__ == "__main__":
    main()
