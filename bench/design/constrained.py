"""Share of the targets of COCO's bbob-constrained suite, beside COBYQA and pycma."""

import os

# Before numpy loads: on matrices this small, threads only slow the peers down.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import json
import tempfile
import warnings
from collections.abc import Callable, Iterator
from contextlib import chdir, suppress
from importlib.metadata import version
from multiprocessing import Pool
from typing import Any

import cma
import cocoex
import numpy as np
from scipy.optimize import Bounds, NonlinearConstraint, minimize

from bench.design.problem import Problem
from bench.harness.clock import Cluster, drive, program
from bench.harness.task import CACHE, Finished, Vector

FUNCTIONS = range(1, 55)
# Evaluations for each variable.
BUDGETS = [10, 30, 100]
TARGETS = np.logspace(2, -6, 41)
BOUND, SPREAD = 5.0, 2.0

# From a point to the goal and then the excesses.
Simulate = Callable[[Vector], Vector]


def coco_problem(function: int, dimension: int, instance: int) -> tuple[Problem, Vector]:
    """With the suite's own start, which is feasible."""
    options = f"dimensions: {dimension} function_indices: {function}"
    suite = cocoex.Suite("bbob-constrained", f"instances: {instance}", options)
    own = suite.get_problem(0)
    # It gives its optimum away only in a file.
    with tempfile.TemporaryDirectory() as directory, chdir(directory):
        own._best_parameter("print")
        best = own(np.loadtxt("._bbob_problem_best_parameter.txt"))
    box = [-BOUND] * dimension, [BOUND] * dimension
    return Problem(own.id, lambda x: [own(x), own.constraint(x)], *box, best), own.initial_solution


def starts(first: Vector, seed: int) -> Iterator[Vector]:
    yield first
    generator = np.random.default_rng(seed)
    while True:
        yield generator.uniform(-0.8 * BOUND, 0.8 * BOUND, len(first))


def cobyqa(simulate: Simulate, first: Vector, seed: int) -> None:
    """Restarted whenever it has converged."""

    def goal(point: Vector) -> float:
        return float(simulate(point)[0])

    limits = NonlinearConstraint(lambda x: simulate(x)[1:], -np.inf, 0)
    options = {"initial_tr_radius": SPREAD, "final_tr_radius": 1e-9}
    keys: dict[str, Any] = {
        "bounds": Bounds(-BOUND, BOUND),
        "constraints": limits,
        "options": options,
    }
    keys["method"] = "COBYQA"
    for start in starts(first, seed):
        minimize(goal, start, **keys)


def pycma(simulate: Simulate, first: Vector, seed: int) -> None:
    """CMA-ES on an augmented Lagrangian."""
    options = {"seed": seed, "verbose": -9, "verb_log": 0, "bounds": [-BOUND, BOUND]}
    for start in starts(first, seed):
        merit = cma.ConstrainedFitnessAL(
            lambda x: simulate(x)[0], lambda x: list(simulate(x)[1:]), logging=0
        )
        cma.fmin2(merit, start, SPREAD, options, callback=merit.update)


# Each peer's package and driver.
PEERS = {"COBYQA": ("scipy", cobyqa), "pycma": ("cma", pycma)}
SOLVERS = ["one-slot", "rounds", *PEERS]


def gaps(solver: str, problem: Problem, start: Vector, seed: int) -> list[float]:
    """For each evaluation, COCO's measure: the goal's excess over the optimum, plus all violations."""
    budget, found, known = BUDGETS[-1] * len(start), list[float](), dict[bytes, Vector]()

    def simulate(point: Vector) -> Vector:
        outcome = problem.outcome(point)
        found.append(max(outcome[0] - problem.best, 0) + np.maximum(outcome[1:], 0).sum())
        return outcome

    def simulate_once(point: Vector) -> Vector:
        """A peer asks for the goal and the limits apart, which counts as one evaluation."""
        if point.tobytes() not in known:
            if len(found) >= budget or min(found, default=np.inf) <= TARGETS[-1]:
                raise Finished
            known[point.tobytes()] = simulate(point)
        return known[point.tobytes()]

    if solver not in PEERS:
        stop = f"evaluations = {budget}\ntarget = {problem.best + TARGETS[-1]}"
        study = problem.study(start, solver == "one-slot", stop)
        drive(study, seed, Cluster(1, np.inf), lambda _, x: np.insert(simulate(x), 1, 1))
        return found
    package, run = PEERS[solver]
    path = CACHE / f"{solver}-{version(package)}" / f"{problem.name}-{budget}.json"
    if not path.exists():
        with suppress(Finished), warnings.catch_warnings(action="ignore"):
            run(simulate_once, start, seed)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(found))
    return list(json.loads(path.read_text()))


def shares(solver: str, function: int, dimension: int, instance: int) -> list[float]:
    found = gaps(solver, *coco_problem(function, dimension, instance), 100 * instance + function)
    return [float(np.mean(min(found[: budget * dimension]) <= TARGETS)) for budget in BUDGETS]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dimensions", type=int, nargs="+", default=[5, 10])
    parser.add_argument("--instances", type=int, nargs="+", default=[1])
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=SOLVERS)
    options = parser.parse_args()
    os.environ["VIRTUAL_CLOCK"] = str(program())
    print("| Variables | Solver |", " | ".join(map(str, BUDGETS)), "|\n|" + " --- |" * 5)
    with Pool() as pool:
        for dimension in options.dimensions:
            for solver in options.solvers:
                runs = [(solver, f, dimension, i) for f in FUNCTIONS for i in options.instances]
                means = np.mean(pool.starmap(shares, runs, 1), axis=0)
                cells = " | ".join(f"{share:.2f}" for share in means)
                print(f"| {dimension} | {solver} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
