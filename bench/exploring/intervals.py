"""How often the 95% intervals of yields and of forecasts hold."""

import argparse
import json
from statistics import median

import numpy as np
from scipy.stats import binomtest

from bench.exploring import functions
from bench.exploring.runs import Function, counted, estimate, output, run
from bench.harness.product import gass

KINDS: list[Function] = [functions.smooth, functions.jump, functions.rough, functions.failing]
SIZE = 4
POINTS = 50


def forecasts(function: Function, sample: int, seed: int) -> tuple[int, int, int]:
    """Of some random points that work: how many there are, have a forecast, and lie within it."""
    study = f"variables.x = {{ min = -2, max = 2, size = {SIZE} }}\nexplore.sample = {sample}"
    points = np.random.default_rng(seed).uniform(-2, 2, (POINTS, SIZE))
    with run(function, study, seed) as (_, directory):
        heading = ",".join(f"x[{index}]" for index in range(SIZE))
        np.savetxt(directory / "points.csv", points, "%.17g", ",", header=heading, comments="")
        found = json.loads(
            gass("predict", directory, "--points", directory / "points.csv", "--json")
        )
    pairs = [
        (own["y"], output(function, point.tolist()))
        for own, point in zip(found, points, strict=True)
    ]
    working = [(own, truth) for own, truth in pairs if np.isfinite(truth)]
    told = [own["low"] <= truth <= own["high"] for own, truth in working if own]
    return len(working), len(told), sum(told)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=100)
    parser.add_argument("--simulations", type=int, default=150)
    options = parser.parse_args()
    seeds, count = range(1, options.repeats + 1), options.simulations
    print(
        "| Output | Yield | Its interval holds | By the model | Width beside Wilson's: median, greatest | Forecasts given | They hold |"
    )
    print("|" + " --- |" * 7)
    for function in KINDS:
        truth, runs = (
            counted(function, SIZE),
            [estimate(function, SIZE, count, seed) for seed in seeds],
        )
        wilson = binomtest(round(truth * count), count).proportion_ci(method="wilson")
        widths = [(own["high"] - own["low"]) / (wilson.high - wilson.low) for own in runs]
        holds = np.mean([own["low"] <= truth <= own["high"] for own in runs])
        modelled = np.mean([own["method"] == "model" for own in runs])
        points, told, within = np.sum([forecasts(function, count, seed) for seed in seeds], 0)
        cells = [
            f"{truth:.1%}",
            f"{holds:.0%}",
            f"{modelled:.0%}",
            f"{median(widths):.2f}, {max(widths):.2f}",
        ]
        print(
            f"| {function.__name__} |",
            " | ".join(cells),
            f"| {told / points:.0%} | {within / told:.1%} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
