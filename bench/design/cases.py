"""Simulations until a design that holds in all cases is within 1% of the best."""

import os

# Before numpy loads: on matrices this small, threads only slow the peers down.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import json
import re
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from multiprocessing import Pool
from statistics import geometric_mean, median
from typing import Any

import numpy as np
from scipy.linalg import hadamard
from scipy.optimize import minimize

from bench.design import examples, published, tight_limits
from bench.design.problem import Outcome, Problem, in_all_cases
from bench.harness.clock import Cluster, drive, program
from bench.harness.task import CACHE, Vector

# In each of a published problem's 16 cases, every input is made larger or smaller by this share.
TOLERANCE = 0.01
SIGNS = hadamard(16)[:, 1:]
# The least power that any solver has found in twelve corners.
AMPLIFIER = 0.63504


@dataclass(frozen=True)
class Cased:
    # Each of its simulations is of all cases.
    whole: Problem
    simulate: Callable[[Vector, int], Outcome]
    count: int


def toleranced(problem: Problem, point: Vector, case: int) -> Outcome:
    return problem.simulate(point * (1 + TOLERANCE * SIGNS[case, : len(point)]))


def optimum(problem: Problem) -> float:
    """The least of SLSQP's feasible results from 20 starts."""
    path = CACHE / "optima" / f"{problem.name}.json"
    if not path.exists():

        def outcome(shares: Vector) -> Vector:
            return problem.outcome(problem.point(shares))

        def loss(shares: Vector) -> float:
            return float(outcome(shares)[0] / abs(problem.best))

        found, keys = [np.inf], dict[str, Any](method="SLSQP", bounds=[(0, 1)] * len(problem.lower))
        keys["constraints"] = {"type": "ineq", "fun": lambda x: -outcome(x)[1:]}
        keys["options"] = {"maxiter": 300, "ftol": 1e-10}
        for seed in range(20):
            result = minimize(loss, problem.start(seed), **keys)
            goal, *excesses = outcome(result.x)
            found += [goal] if max(excesses) < 1e-6 else []
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(min(found)))
    return float(json.loads(path.read_text()))


def cased(problem: Problem, simulate: Callable[[Vector, int], Outcome], count: int) -> Cased:
    name, whole = f"{problem.name}, {count} cases", partial(in_all_cases, simulate, count)
    problem = replace(problem, name=name, simulate=whole)
    best = AMPLIFIER if problem.is_real else optimum(problem)
    return Cased(replace(problem, best=best), simulate, count)


def amplifier() -> Cased:
    return cased(examples.PROBLEMS[0], examples.amplifier, len(examples.CORNERS))


def problems(name: str) -> list[Cased]:
    """Without those that no design meets in all cases."""
    plain = published.PROBLEMS[name == "checking" :: 2]
    found = [cased(problem, partial(toleranced, problem), len(SIGNS)) for problem in plain]
    return [amplifier()] * (name == "checking") + [own for own in found if own.whole.best < np.inf]


@dataclass
class Run:
    simulations: float = 0
    # When the answer was verified, in mean run times; and the time that slots worked until then.
    time: float = np.inf
    work: float = 0


def run_gass(problem: Cased, seed: int, slots: int | None, all_cases: bool) -> Run:
    """In rounds without `slots`, and then all that the last round has begun counts."""
    whole, random, run = problem.whole, np.random.default_rng(seed), Run()
    passed: dict[bytes, list[float]] = defaultdict(list)
    spans = []

    def simulate(now: float, inputs: Vector) -> list[float]:
        goal, *excesses = np.concatenate(
            list(map(np.ravel, problem.simulate(inputs[:-1], int(inputs[-1]))))
        )
        time = random.lognormal(-0.125, 0.5)
        spans.append((now, now + time))
        if goal <= whole.target and np.max(excesses) <= 0:
            ends = passed[inputs[:-1].tobytes()]
            ends.append(now + time)
            run.time = min(run.time, max(ends) if len(ends) == problem.count else np.inf)
        return [goal if np.isfinite(excesses).all() else np.nan, time, *excesses]

    stop = f"simulations = {tight_limits.budget(whole) * problem.count}\ntarget = {whole.target}"
    single = replace(whole, simulate=lambda point: problem.simulate(point, 0))
    study = single.study(whole.point(whole.start(seed)), slots is not None, stop)
    study = study.replace("[stop]", f"all_cases = {str(all_cases).lower()}\n[stop]")
    study += f"\n[cases]\ncase = {list(range(problem.count))}"
    drive(study, seed, Cluster(slots or 1, np.inf), simulate)
    run.simulations = len(spans) if run.time < np.inf else np.inf
    run.work = sum(max(min(end, run.time) - start, 0) for start, end in spans)
    return run


def column(
    problem: Cased, seeds: list[int], setting: tuple[int | None, bool] | None
) -> list[float]:
    if setting is None:
        return [own * problem.count for own in tight_limits.run_peer(problem.whole, "SLSQP", seeds)]
    return [run_gass(problem, seed, *setting).simulations for seed in seeds]


def simulations(chosen: list[Cased], seeds: list[int]) -> None:
    settings = [None, (None, True), (None, False), (1, True), (1, False)]
    print("| Problem | SLSQP | Rounds, all cases | Rounds | One slot, all cases | One slot |")
    print("|" + " --- |" * 6)
    ratios = []
    with Pool() as pool:
        for problem in chosen:
            runs = pool.starmap(column, [(problem, seeds, own) for own in settings], 1)
            print(f"| {problem.whole.name} |", " | ".join(map(tight_limits.cell, runs)), "|")
            peer, all_rounds, rounds, all_one, one = medians = list(map(median, runs))
            if max(medians) < np.inf:
                ratios.append([rounds / all_rounds, one / all_one, rounds / peer, one / peer])
    if not ratios:
        return
    means = [f"{geometric_mean(own):.2f}" for own in np.transpose(ratios)]
    print("| Geometric mean, as a share of all cases | | | {} | | {} |".format(*means[:2]))
    print("| As a share of SLSQP's | | | {} | | {} |".format(*means[2:]))


def many_slots(chosen: list[Cased], seeds: list[int], slots: int) -> None:
    print(f"| Problem, on {slots} slots | Time with all cases | Time | Slots busy |")
    print("|" + " --- |" * 4)
    with Pool() as pool:
        for problem in chosen:
            every, skipping = (
                pool.starmap(run_gass, [(problem, seed, slots, own) for seed in seeds], 1)
                for own in (True, False)
            )
            times = [tight_limits.cell([run.time for run in runs]) for runs in (every, skipping)]
            busy = min(run.work / run.time / slots for run in skipping if run.time < np.inf)
            print(f"| {problem.whole.name} |", " | ".join(times), f"| {busy:.1%} |")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--set", choices=["checking", "tuning"], default="checking")
    parser.add_argument("--only", default="", help="the problems whose name matches this")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    parser.add_argument("--slots", type=int, help="measure the time on so many, without rounds")
    options = parser.parse_args()
    os.environ["VIRTUAL_CLOCK"] = str(program())
    chosen = [own for own in problems(options.set) if re.search(options.only, own.whole.name)]
    if options.slots:
        many_slots(chosen, options.seeds, options.slots)
    else:
        simulations(chosen, options.seeds)


if __name__ == "__main__":
    main()
