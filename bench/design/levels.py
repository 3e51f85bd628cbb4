"""The cost of an answer with a coarse level at 1/20 of the price, on the functions of `mf2`."""

import argparse
import os
from multiprocessing import Pool
from statistics import geometric_mean, median

import mf2
import numpy as np

from bench.design.problem import Problem
from bench.design.tight_limits import cell
from bench.harness.clock import Cluster, drive, program
from bench.harness.task import Vector

FUNCTIONS = mf2.bi_fidelity_functions
PRICE = 20
COARSE = ["none", "published", "unrelated"]
# The answer leaves this share of the gap between the optimum and the median over the box.
SHARE = 1e-3


def cost(index: int, coarse: str, is_asynchronous: bool, seed: int) -> float:
    function, random = FUNCTIONS[index], np.random.default_rng(seed)
    lower, upper = function.l_bound, function.u_bound
    sample = function.high(np.random.default_rng(0).uniform(lower, upper, (4000, function.ndim)))
    best = min(float(function.high(function.x_opt)[0]), sample.min())
    target = best + SHARE * (np.median(sample) - best)
    waves, phases = random.normal(0, 4, (8, function.ndim)), random.uniform(0, 7, 8)
    spent, values = 0.0, [np.inf]

    def simulate(_: float, inputs: Vector) -> list[float]:
        nonlocal spent
        point, is_fine = inputs[: function.ndim], coarse == "none" or inputs[-1] == 1
        spent += 1 if is_fine else 1 / PRICE
        if is_fine:
            values.append(function.high(point)[0])
            return [values[-1], 1]
        if coarse == "published":
            return [function.low(point)[0], 1 / PRICE]
        ripples = np.sin(waves @ ((point - lower) / (upper - lower)) + phases).sum() / 2
        return [sample.mean() + sample.std() * ripples, 1 / PRICE]

    problem = Problem(function.name, lambda _: [0], list(lower), list(upper), best)
    stop = f"cost = {100 * (function.ndim + 1)}\ntarget = {target}"
    study = problem.study(problem.point(problem.start(seed)), is_asynchronous, stop)
    if coarse != "none":
        level = f"mesh = {{ levels = [0, 1], cost = [1, {PRICE}] }}"
        study = study.replace("[constraints]", f"{level}\n[constraints]")
    drive(study, seed, Cluster(1, np.inf), simulate)
    return spent if min(values) <= target else np.inf


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=list(range(1, 12)))
    seeds = parser.parse_args().seeds
    os.environ["VIRTUAL_CLOCK"] = str(program())
    columns = [(coarse, is_asynchronous) for is_asynchronous in (False, True) for coarse in COARSE]
    titles = [f"{'One slot' if own else 'Rounds'}, {coarse}" for coarse, own in columns]
    print("| Function |", " | ".join(titles), "|\n|" + " --- |" * (len(titles) + 1))
    ratios = []
    with Pool() as pool:
        for index, function in enumerate(FUNCTIONS):
            runs = [pool.starmap(cost, [(index, *own, seed) for seed in seeds]) for own in columns]
            print(f"| {function.name} |", " | ".join(map(cell, runs)), "|")
            medians = np.reshape(list(map(median, runs)), (2, -1))
            if np.isfinite(medians).all():
                ratios.append((medians / medians[:, :1]).ravel())
    means = [f"{geometric_mean(column):.2f}" for column in np.transpose(ratios)]
    print("| Geometric mean, as a share of none |", " | ".join(means), "|")


if __name__ == "__main__":
    main()
