"""The error of the shares from a sample of 150, and what SALib needs for one of 0.03."""

import argparse
from statistics import median

import numpy as np
from SALib.analyze import sobol as analysis
from SALib.sample import sobol as sampling

from bench.exploring import functions
from bench.exploring.runs import Function, run
from bench.harness.task import Vector

PROBLEMS: list[tuple[Function, int]] = [
    (functions.ishigami, 3),
    (functions.borehole, 8),
    (functions.friedman, 10),
]
SAMPLE = 150
TOLERANCE = 0.03


def salib(function: Function, size: int, base: int, seed: int) -> Vector:
    """The total indices from base · (size + 2) simulations, scaled to sum to 1."""
    problem = {"num_vars": size, "names": list(map(str, range(size))), "bounds": [[0, 1]] * size}
    points = sampling.sample(problem, base, calc_second_order=False, seed=seed)
    values = np.array([function(point) for point in points.tolist()])
    totals: Vector = analysis.analyze(
        problem, values, calc_second_order=False, num_resamples=2, seed=seed
    )["ST"]
    return totals / np.sum(totals)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=list(range(1, 11)))
    seeds = parser.parse_args().seeds
    print(
        "| Function | Inputs | Greatest error: median, worst | SALib's simulations |\n"
        + "| --- " * 4
        + "|"
    )
    for function, size in PROBLEMS:
        exact, errors, needs = salib(function, size, 2**16, 99), [], []
        study = f"variables.x = {{ min = 0, max = 1, size = {size} }}\nexplore.sample = {SAMPLE}"
        for seed in seeds:
            with run(function, study, seed) as (result, _):
                errors.append(np.max(np.abs(list(result["importance_of"]["y"].values()) - exact)))
            wrong = (
                own
                for own in range(13, 1, -1)
                if np.max(np.abs(salib(function, size, 2**own, seed) - exact)) > TOLERANCE
            )
            needs.append(2 ** (next(wrong, 1) + 1) * (size + 2))
        print(
            f"| {function.__name__} | {size} | {median(errors):.3f}, {max(errors):.3f} | {median(needs):,.0f} |"
        )


if __name__ == "__main__":
    main()
