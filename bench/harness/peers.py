"""The optimisers that `auto` is compared with, each run on a `Task`."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from importlib.metadata import version
from typing import Any

import cma
import numpy as np
import optuna
from scipy.optimize import Bounds, minimize

from bench.harness.task import Finished, Recorder, Task, Trace, Vector, cached


def starts(task: Task) -> Iterator[Vector]:
    """The task's start, then uniform points in the inner 80% of the box for restarts."""
    yield np.array(task.start)
    generator = np.random.default_rng([task.seed, 1])
    margin = 0.1 * (task.upper - task.lower)
    while True:
        yield generator.uniform(task.lower + margin, task.upper - margin, len(task.start))


def cma_options(task: Task) -> dict[str, Any]:
    options = {"seed": task.seed, "verbose": -9, "verb_log": 0, "verb_disp": 0}
    return options | ({"popsize": task.population} if task.population else {})


def pycma(task: Task, objective: Recorder) -> None:
    """CMA-ES inside the bounds, with restarts that double the population."""
    options = cma_options(task) | {"bounds": [task.lower, task.upper]}
    points = starts(task)
    cma.fmin2(objective, lambda: next(points), task.spread, options, restarts=20)


def lq_cma(task: Task, objective: Recorder) -> None:
    """lq-CMA-ES as published: unbounded, and evaluating a few points at a time."""
    points = starts(task)
    cma.fmin_lq_surr2(objective, lambda: next(points), task.spread, cma_options(task), restarts=20)


def optuna_default(task: Task, objective: Recorder) -> None:
    """Optuna's default sampler, TPE, which is told each value before the next trial."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = optuna.create_study(sampler=optuna.samplers.TPESampler(seed=task.seed))
    names = [f"x{index}" for index in range(len(task.start))]
    study.enqueue_trial(dict(zip(names, task.start, strict=True)))
    while True:
        trial = study.ask()
        point = [trial.suggest_float(name, task.lower, task.upper) for name in names]
        study.tell(trial, objective(np.array(point)))


def cobyqa(task: Task, objective: Recorder) -> None:
    """SciPy's trust-region method on quadratic models, restarted whenever it has converged."""
    bounds = Bounds(task.lower, task.upper)
    options: Any = {"initial_tr_radius": task.spread, "final_tr_radius": 1e-8}
    for start in starts(task):
        minimize(objective, start, method="COBYQA", bounds=bounds, options=options)


# Each peer's package and driver.
PEERS: dict[str, tuple[str, Callable[[Task, Recorder], None]]] = {
    "pycma": ("cma", pycma),
    "lq-CMA-ES": ("cma", lq_cma),
    "Optuna": ("optuna", optuna_default),
    "COBYQA": ("scipy", cobyqa),
}


def run_peer(name: str, task: Task) -> Trace:
    package, drive = PEERS[name]

    def run(task: Task) -> Trace:
        objective = Recorder(task)
        with suppress(Finished):
            drive(task, objective)
        return objective.trace

    return cached(f"{name}-{version(package)}", task, run)
