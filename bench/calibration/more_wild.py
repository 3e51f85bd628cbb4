"""Moré and Wild's 53 least-squares problems, beside DFO-LS."""

import os

# Before numpy loads: on matrices this small, threads only slow the peer down.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import math
import subprocess
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from multiprocessing import Pool

import dfols
import numpy as np
from optimagic.benchmarking.more_wild import MORE_WILD_PROBLEMS

from bench.harness.clock import program
from bench.harness.task import Vector

# A problem is solved at this share of its first gap.
TOLERANCE = 1e-5
# In units of s = max(1, |x0|).
REACH = 20
SPREAD = 0.1
# The package has one larger problem that is not among the 53.
NAMES = [name for name, own in MORE_WILD_PROBLEMS.items() if len(own["start_x"]) <= 12]

# The evaluations and the rounds that solving took.
Cost = tuple[int, int] | None


@dataclass(frozen=True)
class Problem:
    residuals: Callable[[Vector], Vector]
    start: Vector
    target: float
    budget: int


def problem(name: str) -> Problem:
    own = MORE_WILD_PROBLEMS[name]
    start, least = np.array(own["start_x"], dtype=float), own["solution_criterion"]
    target = least + TOLERANCE * (np.sum(own["fun"](start) ** 2) - least)
    return Problem(own["fun"], start, float(target), 100 * (len(start) + 1))


def run_dfols(name: str, is_boxed: bool) -> Cost:
    """With its defaults, or in the box and from the spread that `gass` gets."""
    task, misfits = problem(name), []
    scale = np.maximum(1, abs(task.start))

    def residuals(point: Vector) -> Vector:
        found = task.residuals(task.start + scale * point if is_boxed else point)
        misfits.append(np.sum(found**2))
        return found

    box = np.full(len(scale), float(REACH))
    options = {"bounds": (-box, box), "rhobeg": SPREAD} if is_boxed else {}
    start = 0 * box if is_boxed else task.start
    dfols.solve(residuals, start, maxfun=task.budget, rhoend=1e-12, do_logging=False, **options)
    return next(((n, n) for n, misfit in enumerate(misfits, 1) if misfit <= task.target), None)


def study(task: Problem, has_spread: bool, is_asynchronous: bool) -> str:
    lines = []
    for index, start in enumerate(task.start.tolist()):
        scale = max(1.0, abs(start))
        keys = f"min = {start - REACH * scale}, max = {start + REACH * scale}, start = {start}"
        keys += f", spread = {SPREAD * scale}" if has_spread else ""
        lines.append(f"variables.x{index} = {{ {keys} }}")
    return "\n".join(
        [
            *lines,
            'objective.server = "virtual"',
            f"observations.y.value = {[0] * len(task.residuals(task.start))}",
            f"algorithm.asynchronous = {str(is_asynchronous).lower()}",
            f"stop = {{ evaluations = {task.budget}, target = {task.target} }}",
        ]
    )


def run_gass(name: str, has_spread: bool, is_asynchronous: bool, seed: int) -> Cost:
    """Each evaluation takes one unit of time, so with ample slots the clock counts rounds."""
    task, pipe, cost = problem(name), subprocess.PIPE, None
    text, slots = study(task, has_spread, is_asynchronous), 1 if is_asynchronous else 10_000
    command = [str(word) for word in [program(), text, seed, slots, "inf"]]
    with subprocess.Popen(command, stdin=pipe, stdout=pipe) as search:
        assert search.stdin and search.stdout
        for count, line in enumerate(search.stdout, 1):
            now, *point = map(float, line.split())
            found = task.residuals(np.array(point))
            misfit = float(np.sum(found**2))
            if cost is None and misfit <= task.target:
                cost = count, round(now) + 1
            reply = " ".join(map(repr, [misfit, 1.0, *found.tolist()]))
            os.write(search.stdin.fileno(), f"{reply}\n".encode())
    if search.returncode != 0:
        raise RuntimeError(f"the search failed on {name}")
    return cost


def row(label: str, runs: list[list[Cost]], peer: list[Cost]) -> None:
    """The ratios are geometric means over the problems that both solve."""
    solved = sorted(sum(cost is not None for cost in costs) for costs in runs)
    pairs = [pair for costs in runs for pair in zip(costs, peer, strict=True)]
    logs = [np.log(np.divide(own, other)) for own, other in pairs if own and other]
    evaluations, rounds = (math.exp(mean) for mean in np.mean(logs, axis=0))
    span = f"{solved[0]}" + (f" to {solved[-1]}" if solved[-1] > solved[0] else "")
    print(f"| {label} | {span} | {evaluations:.2f} | {rounds:.2f} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(1, 6))
    options = parser.parse_args()
    os.environ["VIRTUAL_CLOCK"] = str(program())
    warnings.simplefilter("ignore")
    print(f"| Of {len(NAMES)} | Solved | Evaluations | Rounds |\n| --- | --- | --- | --- |")
    with Pool() as pool:
        plain, boxed = (pool.starmap(run_dfols, [(n, own) for n in NAMES]) for own in [False, True])
        row("DFO-LS, in the same box", [boxed], boxed)
        row("DFO-LS, with its defaults", [plain], boxed)
        for label, *mode in [
            ("`gass`", True, False),
            ("`gass`, with no `spread`", False, False),
            ("`gass`, asynchronous on one slot", True, True),
        ]:
            jobs = [[(name, *mode, seed) for name in NAMES] for seed in options.seeds]
            row(label, [pool.starmap(run_gass, own) for own in jobs], boxed)


if __name__ == "__main__":
    main()
