"""`gass.Search` and its sampler, beside Optuna's default sampler. Install the wheel first."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import time
from collections.abc import Callable
from multiprocessing import Pool
from typing import cast

import cocoex
import gass
import numpy as np
import optuna
from gass.optuna import Sampler

from bench.efficiency.bbob import TARGETS

optuna.logging.set_verbosity(optuna.logging.ERROR)
MakeSampler = Callable[..., optuna.samplers.BaseSampler]
SAMPLERS: dict[str, MakeSampler] = {
    "gass.optuna.Sampler": Sampler,
    "Optuna's default": cast(MakeSampler, type(optuna.create_study().sampler)),
}


def optimize(
    sampler: str, function: int, dimension: int, instance: int, trials: int, jobs: int = 1
) -> float:
    """The share of the targets that `study.optimize` reaches."""
    problem = cocoex.BareProblem("bbob", function, dimension, instance)

    def objective(trial: optuna.Trial) -> float:
        point = [trial.suggest_float(f"x{index}", -5, 5) for index in range(dimension)]
        # So that the jobs' trials really overlap.
        time.sleep(0.005 if jobs > 1 else 0)
        return float(problem(np.array(point)))

    study = optuna.create_study(sampler=SAMPLERS[sampler](seed=100 * instance + function))
    study.optimize(objective, n_trials=trials, n_jobs=jobs)
    return float(np.mean(study.best_value - problem.best_value() <= TARGETS))


def ask_and_tell(function: int, dimension: int, trials: int) -> None:
    problem = cocoex.BareProblem("bbob", function, dimension, 1)
    search = gass.Search({"x": {"min": -5, "max": 5, "size": dimension}}, direction="minimize")
    for _ in range(trials):
        trial = search.ask()
        search.tell(trial, problem(np.array(trial.params["x"])))


def targets() -> None:
    print("| Share of the bbob targets after 100 trials in 5-D | 1 job | 4 jobs |")
    for sampler in SAMPLERS:
        shares = []
        for jobs in [1, 4]:
            runs = [(sampler, f, 5, i, 100, jobs) for f in range(1, 25) for i in range(1, 4)]
            with Pool() as pool:
                shares.append(f"{np.mean(pool.starmap(optimize, runs)):.3f}")
        print(f"| {sampler} |", " | ".join(shares), "|", flush=True)


def cost() -> None:
    functions, trials = [8, 15], 1000
    print("| Milliseconds for each of 1,000 trials in 10-D | Rosenbrock | Rastrigin |")
    for name in ["gass.Search", *SAMPLERS]:
        cells = []
        for function in functions:
            began = time.perf_counter()
            if name in SAMPLERS:
                optimize(name, function, 10, 1, trials)
            else:
                ask_and_tell(function, 10, trials)
            cells.append(f"{1000 * (time.perf_counter() - began) / trials:.2f}")
        print(f"| {name} |", " | ".join(cells), "|", flush=True)


def main() -> None:
    tables = {table.__name__: table for table in [targets, cost]}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=tables, default=tables)
    for table in parser.parse_args().tables:
        tables[table]()


if __name__ == "__main__":
    main()
