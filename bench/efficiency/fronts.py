"""Hypervolume of the fronts that `auto` and its peers find, with several goals."""

import os

# Before numpy loads: on matrices this small, threads only slow the peers down.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import math
import random
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations_with_replacement
from multiprocessing import Pool
from typing import cast

import cocoex
import moocore
import numpy as np
import optuna
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import Problem as PymooProblem
from pymoo.problems import get_problem
from pymoo.problems.static import StaticProblem

from bench.harness.clock import Cluster, drive, program
from bench.harness.task import Vector

POPULATION = 32
# The pairs of COCO's bbob-biobj suite.
PAIRS = list(combinations_with_replacement([1, 2, 6, 8, 13, 14, 15, 17, 20, 21], 2))


@dataclass(frozen=True)
class Problem:
    """`evaluate` gives the goals, all minimised, and then constraints, which hold up to zero."""

    evaluate: Callable[[Vector], Vector]
    lower: Sequence[float]
    upper: Sequence[float]
    # The corners of the box in which the hypervolume is measured. No solver sees them.
    ideal: Vector
    reference: Vector
    constraints: int = 0

    def hypervolume(self, results: Sequence[Vector]) -> float:
        """The share of the box that all feasible results dominate."""
        goals, excesses = np.hsplit(np.array(results), [len(self.ideal)])
        scaled = (goals[(excesses <= 0).all(axis=1)] - self.ideal) / (self.reference - self.ideal)
        return float(moocore.hypervolume(scaled, ref=np.ones(len(self.ideal))))


def bbob_pair(pair: tuple[int, int], dimension: int, instance: int) -> Problem:
    one, other = (
        cocoex.BareProblem("bbob", function, dimension, 2 * instance - 1 + index)
        for index, function in enumerate(pair)
    )
    ideal = np.array([one.best_value(), other.best_value()])
    nadir = np.array([one(other.best_parameter()), other(one.best_parameter())])
    box = [-5.0] * dimension, [5.0] * dimension
    return Problem(lambda x: np.array([one(x), other(x)]), *box, ideal, nadir)


def from_pymoo(name: str, reference: Sequence[float], **options: int) -> Problem:
    own = get_problem(name, **options)

    def evaluate(point: Vector) -> Vector:
        return np.concatenate(own.evaluate(point, return_values_of=["F", "G"]))

    corners = np.zeros(len(reference)), np.array(reference)
    return Problem(evaluate, own.xl, own.xu, *corners, own.n_ieq_constr)


def run_gass(
    problem: Problem, budget: int, seed: int, is_asynchronous: bool = False
) -> list[Vector]:
    goals, results, times = len(problem.ideal), [], random.Random(seed)
    lines = [
        f"minimize = {[f'y[{goal}]' for goal in range(goals)]}",
        "objective.server = 'virtual'",
    ]
    for index, (lower, upper) in enumerate(zip(problem.lower, problem.upper, strict=True)):
        lines.append(f"variables.x{index} = {{ min = {lower}, max = {upper} }}")
    lines += [f"constraints.g{i} = 'y[{goals + i}] <= 0'" for i in range(problem.constraints)]
    policy = "asynchronous = true" if is_asynchronous else f"population = {POPULATION}"
    lines += [f"algorithm.{policy}", f"stop.evaluations = {budget}"]
    cluster = Cluster(POPULATION, math.inf)

    def simulate(_: float, point: Vector) -> list[float]:
        results.append(problem.evaluate(point))
        return [0.0, times.lognormvariate(0, cluster.sigma), *results[-1]]

    drive("\n".join(lines), seed, cluster, simulate)
    return results


def run_nsga2(problem: Problem, budget: int, seed: int) -> list[Vector]:
    goals, results = len(problem.ideal), list[Vector]()
    bounds = {"xl": np.array(problem.lower), "xu": np.array(problem.upper)}
    shape = PymooProblem(len(problem.lower), goals, problem.constraints, **bounds)
    algorithm = NSGA2(pop_size=POPULATION).setup(shape, termination=("n_eval", budget), seed=seed)
    while len(results) < budget:
        population = algorithm.ask()
        rows = np.array([problem.evaluate(point) for point in population.get("X")])
        results.extend(rows)
        algorithm.evaluator.eval(
            StaticProblem(shape, F=rows[:, :goals], G=rows[:, goals:]), population
        )
        algorithm.tell(infills=population)
    return results


def run_optuna(problem: Problem, budget: int, seed: int) -> list[Vector]:
    """Its default sampler, which sees each result before the next trial."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    directions, results = [optuna.study.StudyDirection.MINIMIZE] * len(problem.ideal), []
    default = cast(
        Callable[..., optuna.samplers.BaseSampler],
        type(optuna.create_study(directions=directions).sampler),
    )
    study = optuna.create_study(directions=directions, sampler=default(seed=seed))
    for _ in range(budget):
        trial, bounds = study.ask(), enumerate(zip(problem.lower, problem.upper, strict=True))
        point = [trial.suggest_float(f"x{index}", *bound) for index, bound in bounds]
        results.append(problem.evaluate(np.array(point)))
        study.tell(trial, list(results[-1]))
    return results


SOLVERS: dict[str, Callable[[Problem, int, int], list[Vector]]] = {
    "auto": run_gass,
    "auto, asynchronous": partial(run_gass, is_asynchronous=True),
    "NSGA-II": run_nsga2,
    "Optuna": run_optuna,
}


def measure(
    solver: str, budgets: Sequence[int], make: Callable[[], Problem], seed: int
) -> list[float]:
    problem = make()
    results = SOLVERS[solver](problem, budgets[-1], seed)
    return [problem.hypervolume(results[:budget]) for budget in budgets]


def row(
    label: str, solver: str, budgets: Sequence[int], makers: Sequence[Callable[[], Problem]]
) -> None:
    runs = [(solver, budgets, make, seed) for seed, make in enumerate(makers, 1)]
    with Pool() as pool:
        means = np.mean(pool.starmap(measure, runs, chunksize=1), axis=0)
    cells = [f"{budget}: {mean:.3f}" for budget, mean in zip(budgets, means, strict=True)]
    print(f"| {label} | {solver} |", " | ".join(cells), "|", flush=True)


def on_pairs(
    pairs: Sequence[tuple[int, int]], budgets: dict[str, list[int]], instance: int
) -> None:
    """`budgets` are in evaluations per variable."""
    for dimension in [5, 10]:
        makers = [partial(bbob_pair, pair, dimension, instance) for pair in pairs]
        for solver, own in budgets.items():
            label = f"{len(pairs)} pairs in {dimension}-D"
            row(label, solver, [dimension * budget for budget in own], makers)


def short(instance: int) -> None:
    on_pairs(PAIRS, {"auto": [40, 100], "NSGA-II": [40, 100, 120, 300]}, instance)


def long(instance: int) -> None:
    budgets = {"auto": [40, 100, 1000], "NSGA-II": [40, 100, 120, 300, 1000]}
    on_pairs(PAIRS[::3], budgets, instance)


def others(instance: int) -> None:
    on_pairs(PAIRS[::3], {"auto, asynchronous": [40], "Optuna": [40]}, instance)


def designs(_: int) -> None:
    """DTLZ2 has three goals, and Deb's welded beam four constraints."""
    for label, make in [
        ("DTLZ2", partial(from_pymoo, "dtlz2", [1.1] * 3, n_var=7, n_obj=3)),
        ("Welded beam", partial(from_pymoo, "welded_beam", [40, 0.02])),
    ]:
        for solver in ["auto", "NSGA-II"]:
            row(label, solver, [200, 500, 1500], [make] * 5)


TABLES = {table.__name__: table for table in [short, long, others, designs]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=TABLES)
    parser.add_argument("--instance", type=int, default=1)
    options = parser.parse_args()
    os.environ["VIRTUAL_CLOCK"] = str(program())
    print("Each cell has the evaluations, and the mean hypervolume after them.")
    for table in options.tables:
        TABLES[table](options.instance)


if __name__ == "__main__":
    main()
