"""Prints how many trivial evaluations a second a peer gets through: dispatchers.py NAME SLOTS

The candidates come in rounds of 1,000 with 50 variables. Nothing is optimised or stored.
"""

import multiprocessing
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Points = NDArray[np.float64]
SECONDS = 4.0


def sphere(point: Points) -> float:
    return float(point @ point)


def spheres(points: Points) -> list[float]:
    return [sphere(point) for point in points]


def rate(evaluate: Callable[[Points], list[float]]) -> float:
    points = np.random.default_rng(0).uniform(-5, 5, (1000, 50))
    assert np.allclose(evaluate(points), spheres(points))  # and it warms the peer up
    began, count = time.perf_counter(), 0
    while time.perf_counter() - began < SECONDS:
        count += len(evaluate(points))
    return count / (time.perf_counter() - began)


def with_pool(slots: int) -> float:
    with multiprocessing.Pool(slots) as pool:
        return rate(lambda points: pool.map(sphere, points))


def with_ray(slots: int, chunked: bool) -> float:
    import ray

    ray.init(num_cpus=slots, include_dashboard=False, _node_ip_address="127.0.0.1")
    one, many = ray.remote(sphere), ray.remote(spheres)

    def in_chunks(points: Points) -> list[float]:
        chunks = ray.get([many.remote(chunk) for chunk in np.array_split(points, slots)])
        return [value for chunk in chunks for value in chunk]

    try:
        return rate(in_chunks if chunked else lambda all: ray.get([one.remote(x) for x in all]))
    finally:
        ray.shutdown()


def with_dask(slots: int) -> float:
    import distributed

    options: dict[str, Any] = {"threads_per_worker": 1, "dashboard_address": None}
    connect: Any = distributed.Client
    with connect(n_workers=slots, host="127.0.0.1", **options) as client:
        return rate(lambda points: client.gather(client.map(sphere, list(points), pure=False)))


PEERS: dict[str, Callable[[int], float]] = {
    "multiprocessing.Pool": with_pool,
    "Ray tasks": lambda slots: with_ray(slots, chunked=False),
    "Ray, chunked by hand": lambda slots: with_ray(slots, chunked=True),
    "Dask": with_dask,
}

if __name__ == "__main__":
    print(PEERS[sys.argv[1]](int(sys.argv[2])))
