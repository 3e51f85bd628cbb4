"""Solvers on a cluster with a virtual clock, whose unit is the mean time of an evaluation."""

import hashlib
import heapq
import math
import os
import random
import subprocess
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cache, partial
from importlib.metadata import version
from pathlib import Path

import numpy as np

from bench.harness.product import ROOT, study_text
from bench.harness.task import Task, Trace, Vector, cached

# A point to evaluate, and the way to tell its value.
Asked = tuple[Vector, Callable[[float], object]]


@dataclass(frozen=True)
class Cluster:
    slots: int
    horizon: float
    # Run times are log-normal with this σ.
    sigma: float = 0.75
    # If given, a point whose product with this vector is positive takes ten times as long.
    slow_side: tuple[float, ...] = ()
    # Whether the trace counts evaluations in place of time.
    counts: bool = False

    def key(self) -> str:
        return f"{self.slots}-{self.horizon}-{self.sigma}-{bool(self.slow_side)}-{self.counts}"


class Simulator:
    """Gives values and run times, and notes when each result comes."""

    def __init__(self, task: Task, cluster: Cluster) -> None:
        self.task, self.cluster = task, cluster
        self.random = random.Random(task.seed)
        self.results: list[tuple[float, float]] = []

    def __call__(self, now: float, point: Vector) -> tuple[float, float]:
        sigma, side = self.cluster.sigma, self.cluster.slow_side
        time = self.random.lognormvariate(-sigma * sigma / 2, sigma)
        time *= 10 if side and np.dot(point, side) > 0 else 1
        gap = float(self.task.gap(point))
        self.results.append((now + time, gap))
        return gap, time

    def trace(self) -> Trace:
        trace: Trace = []
        for count, (time, gap) in enumerate(sorted(self.results), 1):
            if not trace or gap < trace[-1][1]:
                trace.append((count if self.cluster.counts else time, gap))
        return trace


@cache
def program() -> Path:
    """The program named by $VIRTUAL_CLOCK, or else a fresh build of the real search."""
    if "VIRTUAL_CLOCK" in os.environ:
        return Path(os.environ["VIRTUAL_CLOCK"]).resolve()
    build = ["cargo", "build", "--release", "--quiet", "-p", "gass-search", "--examples"]
    subprocess.run(build, cwd=ROOT, check=True)
    return ROOT / "target" / "release" / "examples" / "virtual_clock"


@cache
def build_id() -> str:
    return hashlib.sha256(program().read_bytes()).hexdigest()[:12]


def drive(
    study: str, seed: int, cluster: Cluster, simulate: Callable[[float, Vector], Iterable[float]]
) -> None:
    """Runs the real search. `simulate` gives a value, a run time, and then the series `y`."""
    command, pipe = [program(), study, seed, cluster.slots, cluster.horizon], subprocess.PIPE
    with subprocess.Popen(list(map(str, command)), stdin=pipe, stdout=pipe) as search:
        assert search.stdin and search.stdout
        for line in search.stdout:
            now, *point = map(float, line.split())
            reply = " ".join(repr(float(number)) for number in simulate(now, np.array(point)))
            os.write(search.stdin.fileno(), f"{reply}\n".encode())
    if search.returncode != 0:
        raise RuntimeError(f"the search failed on this study:\n{study}")


def run_gass(task: Task, cluster: Cluster) -> Trace:
    """In rounds if the task has a population, and otherwise asynchronously."""

    def run(task: Task) -> Trace:
        study = study_text(task, "minimize", 'command = "virtual"', task.target)
        study += "" if task.population else "\n[algorithm]\nasynchronous = true"
        simulator = Simulator(task, cluster)
        drive(study, task.seed, cluster, simulator)
        return simulator.trace()

    return cached(f"clock-{build_id()}-{cluster.key()}", task, run)


def optuna_liar(task: Task, slots: int) -> Callable[[], Asked]:
    """Optuna's default sampler, TPE, with its constant liar for running trials."""
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.TPESampler(seed=task.seed, constant_liar=True)
    study = optuna.create_study(sampler=sampler)
    names = [f"x{index}" for index in range(len(task.start))]
    study.enqueue_trial(dict(zip(names, task.start, strict=True)))

    def ask() -> Asked:
        trial = study.ask()
        point = [trial.suggest_float(name, task.lower, task.upper) for name in names]
        return np.array(point), partial(study.tell, trial)

    return ask


def nevergrad_default(task: Task, slots: int) -> Callable[[], Asked]:
    """NGOpt, which chooses a method for the budget and the number of workers."""
    import nevergrad

    space = nevergrad.p.Array(init=np.array(task.start)).set_mutation(sigma=task.spread)
    space.set_bounds(task.lower, task.upper)
    space.random_state = np.random.RandomState(task.seed)
    optimizer = nevergrad.optimizers.NGOpt(space, budget=task.budget, num_workers=slots)

    def ask() -> Asked:
        candidate = optimizer.ask()
        return candidate.value, partial(optimizer.tell, candidate)

    return ask


PEERS = {"Optuna": optuna_liar, "Nevergrad": nevergrad_default}


def run_clocked_peer(name: str, task: Task, cluster: Cluster) -> Trace:
    """A peer thinks in no time: a free slot's candidate knows every result so far."""

    def run(task: Task) -> Trace:
        warnings.simplefilter("ignore")
        ask, simulator = PEERS[name](task, cluster.slots), Simulator(task, cluster)
        running: list[tuple[float, float, int, Callable[[float], object]]] = []
        now, gap = 0.0, math.inf
        while now <= cluster.horizon and gap > task.target:
            while len(running) < cluster.slots:
                point, tell = ask()
                gap, time = simulator(now, point)
                heapq.heappush(running, (now + time, gap, len(simulator.results), tell))
            now, gap, _, tell = heapq.heappop(running)
            tell(gap)
        return simulator.trace()

    return cached(f"{name}-{version(name.lower())}-{cluster.key()}", task, run)
