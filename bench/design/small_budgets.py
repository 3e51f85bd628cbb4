"""Share of targets after tens of evaluations, beside Optuna's GPSampler and BoTorch's LogEI."""

import os

# Before numpy and torch load: on matrices this small, threads only slow the peers down.
os.environ["OPENBLAS_NUM_THREADS"] = os.environ["OMP_NUM_THREADS"] = "1"

import argparse
import json
from functools import cache
from importlib.metadata import version
from multiprocessing import Pool

import numpy as np

from bench.design import usual
from bench.design.bayesian import PEERS
from bench.design.problem import Problem
from bench.harness.clock import Cluster, drive, program
from bench.harness.task import CACHE, Vector

SETS = {"checking": range(1, len(usual.PROBLEMS), 2), "tuning": range(0, len(usual.PROBLEMS), 2)}
BUDGETS = [20, 40, 80]
# As shares of the way from the optimum to the goal's median over the box.
TARGETS = np.logspace(-0.5, -4, 15)
SOLVERS = ["one-slot", "rounds", *PEERS]


@cache
def instance(index: int, seed: int) -> tuple[Problem, float]:
    """The problem in its moved box, and the goal's median there."""
    problem = usual.moved(*usual.PROBLEMS[index], seed)
    draws = np.random.default_rng(0).random((501, len(problem.lower)))
    return problem, float(np.median([problem.outcome(problem.point(x))[0] for x in draws]))


def results(solver: str, problem: Problem, seed: int) -> list[float]:
    """The goal of each evaluation in order, or infinity where it is not feasible."""
    goals: list[float] = []

    def simulate(point: Vector) -> Vector:
        outcome = problem.outcome(point)
        goals.append(outcome[0] if (outcome[1:] <= 0).all() else np.inf)
        return outcome

    if solver not in PEERS:
        study = problem.study(None, solver == "one-slot", f"evaluations = {BUDGETS[-1]}")
        drive(study, seed, Cluster(1, np.inf), lambda _, x: np.insert(simulate(x), 1, 1))
        return goals
    package, run = PEERS[solver]
    path = CACHE / f"{solver}-{version(package)}" / f"{problem.name}-{seed}.json"
    if not path.exists():
        run(lambda shares: simulate(problem.point(shares)), len(problem.lower), BUDGETS[-1], seed)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(goals))
    return list(json.loads(path.read_text()))


def shares(solver: str, index: int, seed: int) -> list[float]:
    problem, median = instance(index, seed)
    gaps = (np.array(results(solver, problem, seed)) - problem.best) / (median - problem.best)
    return [float(np.mean(gaps[:budget].min() <= TARGETS)) for budget in BUDGETS]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set", choices=SETS, default="checking")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=SOLVERS)
    parser.add_argument("--each", action="store_true", help="a row for each problem too")
    options = parser.parse_args()
    os.environ["VIRTUAL_CLOCK"] = str(program())
    indices = SETS[options.set]
    print("| Solver | Problem |", " | ".join(map(str, BUDGETS)), "|\n|" + " --- |" * 5)
    with Pool() as pool:
        for solver in options.solvers:
            runs = [(solver, index, seed) for index in indices for seed in options.seeds]
            found = np.reshape(pool.starmap(shares, runs, 1), (len(indices), -1, len(BUDGETS)))
            names = [usual.PROBLEMS[index][0].name for index in indices]
            rows = list(zip(names, found.mean(axis=1), strict=True)) if options.each else []
            for name, row in [*rows, ("all", found.mean(axis=(0, 1)))]:
                cells = " | ".join(f"{share:.2f}" for share in row)
                print(f"| {solver} | {name} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
