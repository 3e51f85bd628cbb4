"""Evaluations until a feasible design is within 1% of the best, beside SLSQP and COBYQA."""

import os

# Before numpy loads: on matrices this small, threads only slow the peers down.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import json
from collections.abc import Sequence
from importlib.metadata import version
from multiprocessing import Pool
from statistics import geometric_mean, median

import numpy as np

from bench.design import examples, peers, published
from bench.design.problem import Problem
from bench.harness.clock import Cluster, drive, program
from bench.harness.task import CACHE, Vector

SETS = {
    "checking": [*examples.PROBLEMS, *published.PROBLEMS[1::2]],
    "tuning": published.PROBLEMS[0::2],
}
COLUMNS = ["SLSQP", "COBYQA", "One slot", "In rounds"]


def budget(problem: Problem) -> int:
    return 50 * (len(problem.lower) + 1)


def run_gass(problem: Problem, seed: int, is_asynchronous: bool) -> float:
    """In rounds, all of the round that meets the target counts."""
    has_met: list[bool] = []

    def simulate(_: float, point: Vector) -> list[float]:
        goal, *excesses = problem.outcome(point)
        has_met.append(goal <= problem.target and np.max(excesses) <= 0)
        return [goal if np.isfinite(excesses).all() else np.nan, 1, *excesses]

    stop = f"evaluations = {budget(problem)}\ntarget = {problem.target}"
    study = problem.study(problem.point(problem.start(seed)), is_asynchronous, stop)
    drive(study, seed, Cluster(1, np.inf), simulate)
    return len(has_met) if any(has_met) else np.inf


def run_peer(problem: Problem, method: str, seeds: Sequence[int]) -> list[float]:
    """The runs with the settings that give this problem the least median."""
    path = CACHE / f"{method}-{version('scipy')}" / f"{problem.name}-{problem.best}-{seeds}.json"
    if not path.exists():
        runs = [
            [peers.evaluations(problem, peer, seed, budget(problem)) for seed in seeds]
            for peer in peers.settings(problem, method)
        ]
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(min(runs, key=lambda run: (median(run), run.count(np.inf)))))
    return list(json.loads(path.read_text()))


def run(problem: Problem, column: str, seeds: Sequence[int]) -> list[float]:
    if column in ("SLSQP", "COBYQA"):
        return run_peer(problem, column, seeds)
    return [run_gass(problem, seed, column == "One slot") for seed in seeds]


def cell(runs: list[float]) -> str:
    lost = runs.count(np.inf)
    return f"{median(runs):.0f}" + (f" ({lost} lost)" if lost else "")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set", choices=SETS, default="checking")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    options = parser.parse_args()
    os.environ["VIRTUAL_CLOCK"] = str(program())
    print("| Problem | Variables |", " | ".join(COLUMNS), "|\n|" + " --- |" * (len(COLUMNS) + 2))
    ratios = []
    with Pool() as pool:
        for problem in SETS[options.set]:
            runs = pool.starmap(run, [(problem, column, options.seeds) for column in COLUMNS], 1)
            print(f"| {problem.name} | {len(problem.lower)} |", " | ".join(map(cell, runs)), "|")
            slsqp, cobyqa, *ours = map(median, runs)
            if min(slsqp, cobyqa) < np.inf:
                ratios.append(np.divide(ours, min(slsqp, cobyqa)))
    means = [f"{geometric_mean(column):.2f}" for column in np.transpose(ratios)]
    print("| Geometric mean, as a share of the better peer's | | | |", " | ".join(means), "|")


if __name__ == "__main__":
    main()
