"""Share of the bbob targets by wall time, with and without rounds, on a virtual clock."""

import os

# Before numpy loads: on matrices this small, threads only slow the peers down.
os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from multiprocessing import Pool

import numpy as np

from bench.efficiency.bbob import TARGETS, bbob_task, share
from bench.harness.clock import Cluster, program, run_clocked_peer, run_gass
from bench.harness.peers import run_peer
from bench.harness.task import Task, Trace, evaluations_to

TIMES = [25, 50, 100]
UNLIMITED = 10**9
# Rounds keep 95% of 32 slots busy with this σ.
EVEN = 0.025

# From a function and an instance.
Runner = Callable[[int, int], Trace]


def on_bbob(solver: str, cluster: Cluster, dimension: int, function: int, instance: int) -> Trace:
    task = bbob_task(function, dimension, instance, UNLIMITED)
    if solver == "rounds":
        return run_gass(replace(task, population=cluster.slots), cluster)
    if solver == "asynchronous":
        return run_gass(task, cluster)
    task = replace(task, budget=int(cluster.slots * cluster.horizon))
    return run_peer(solver, task) if solver == "COBYQA" else run_clocked_peer(solver, task, cluster)


def traces(run: Runner, functions: Sequence[int], instances: Sequence[int]) -> list[Trace]:
    with Pool() as pool:
        return pool.starmap(run, [(f, i) for f in functions for i in instances], chunksize=1)


def row(label: str, run: Runner, instances: Sequence[int], times: Sequence[float]) -> None:
    found = traces(run, range(1, 25), instances)
    print(f"| {label} |", " | ".join(f"{share(found, t):.3f}" for t in times), "|", flush=True)


def heading(title: str, columns: Sequence[float]) -> None:
    print(f"\n| {title} |", " | ".join(map(str, columns)), "|\n|" + " --- |" * (len(columns) + 1))


def compare(instances: Sequence[int], rows: Sequence[tuple[str, Cluster, float]]) -> None:
    """Each row has a solver, its cluster, and how many times as long it is given."""
    heading(f"Mean evaluation times, on {len(instances)} instances", TIMES)
    for solver, cluster, factor in rows:
        label = f"{cluster.slots} slots, {solver}"
        label += ", even times" if cluster.sigma == EVEN else ""
        label += f", {factor} times as long" if factor > 1 else ""
        row(label, partial(on_bbob, solver, cluster, 10), instances, [factor * t for t in TIMES])


def uneven(instances: Sequence[int]) -> None:
    rounds = [("rounds", Cluster(32, 350), factor) for factor in [1, 3.5]]
    compare(instances, [("asynchronous", Cluster(32, 150), 1), *rounds])


def even(instances: Sequence[int]) -> None:
    rows = [(solver, Cluster(32, 100, EVEN), 1) for solver in ["asynchronous", "rounds"]]
    compare(instances, rows)


def wide(instances: Sequence[int]) -> None:
    """A run costs eight times as much, so it gets a quarter of the instances."""
    rounds = [("rounds", Cluster(256, 350), factor) for factor in [1, 3.5]]
    narrower = ("asynchronous", Cluster(32, 150), 1.5)
    rows = [("asynchronous", Cluster(256, 100), 1), *rounds, narrower]
    compare(instances[: -(-len(instances) // 4)], rows)


def narrow(instances: Sequence[int]) -> None:
    heading("Evaluations per variable, on one slot in 5-D", [10, 20, 50])
    for solver in ["asynchronous", "COBYQA"]:
        run = partial(on_bbob, solver, Cluster(1, 250, sigma=0, counts=True), 5)
        row(solver, run, instances, [50, 100, 250])


def peers(instances: Sequence[int]) -> None:
    """They think long, so they get one instance, and Optuna only the first time."""
    heading(f"32 slots, instance {instances[0]}", TIMES)
    for solver, horizon in [("asynchronous", 150), ("Nevergrad", 100), ("Optuna", 25)]:
        run = partial(on_bbob, solver, Cluster(32, horizon), 10)
        row(solver, run, instances[:1], [time for time in TIMES if time <= horizon])


def two_basins(solver: str, cluster: Cluster, budget: int, handicap: int, seed: int) -> Trace:
    """Two bowls that mirror each other. The quick one is so much shallower."""
    optimum = np.random.default_rng(seed).uniform(-4, 4, 10)
    task = Task(
        name=f"two-basins-{handicap}",
        gap=lambda x: min(np.sum((x - optimum) ** 2), handicap + np.sum((x + optimum) ** 2)),
        lower=-5.0,
        upper=5.0,
        start=[0.0] * 10,
        spread=2.0,
        target=TARGETS[-1],
        budget=budget,
        seed=seed,
        population=cluster.slots if solver == "rounds" else None,
    )
    return run_gass(task, replace(cluster, slow_side=tuple(optimum)))


def slow(instances: Sequence[int]) -> None:
    seeds = [100 * instance + index for instance in instances for index in range(2)]
    for title, cluster, budget, limits in [
        ("Slow optimum found, by time", Cluster(32, 800), UNLIMITED, [100, 200, 400, 800]),
        ("By evaluations", Cluster(32, UNLIMITED, counts=True), 3200, [400, 800, 1600, 3200]),
    ]:
        heading(title, limits)
        for solver in ["asynchronous", "rounds"]:
            found = traces(partial(two_basins, solver, cluster, budget), [1, 10], seeds)
            needed = np.array([evaluations_to(trace, TARGETS[-1]) for trace in found])
            shares = " | ".join(f"{np.mean(needed <= limit):.2f}" for limit in limits)
            print(f"| {solver} | {shares} |", flush=True)


TABLES = {table.__name__: table for table in [uneven, even, wide, narrow, slow, peers]}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tables", nargs="+", choices=TABLES, default=TABLES)
    parser.add_argument("--instances", type=int, nargs="+", default=range(1, 21))
    options = parser.parse_args()
    os.environ["VIRTUAL_CLOCK"] = str(program())
    for table in options.tables:
        TABLES[table](options.instances)


if __name__ == "__main__":
    main()
