"""After a box that excludes the optimum: `--amend` beside a new run from the old best, on bbob."""

import argparse
import csv
import json
import sys
import tempfile
from pathlib import Path

import cocoex
import numpy as np

from bench.efficiency.bbob import TARGETS
from bench.harness.product import gass

DIMENSION = 10
FIRST = 500
FURTHER = [100, 300]
ADVANTAGE = 1.5

Box = list[tuple[float, float]]


def cut_box(optimum: list[float], generator: np.random.Generator) -> Box:
    """[-5, 5] with one to all axes ending 0.5 to 2 short of the optimum, on their roomier side."""
    box = [(-5.0, 5.0)] * DIMENSION
    for axis in generator.permutation(DIMENSION)[: generator.integers(1, DIMENSION + 1)]:
        at, gap = optimum[axis], generator.uniform(0.5, 2)
        box[axis] = (-5.0, at - gap) if at > 0 else (at + gap, 5.0)
    return box


def run(
    directory: Path, server: str, box: Box, start: list[float], budget: int, *flags: str
) -> tuple[list[float], list[float]]:
    """The best point, and all values in order."""
    guesses = [f", start = {x}" for x in start] or [""] * DIMENSION
    lines = ['direction = "minimize"', f"stop.evaluations = {budget}"]
    lines += [f"objective.server = {server}", "[variables]"]
    lines += [f"x{i} = {{ min = {a}, max = {b}{guesses[i]} }}" for i, (a, b) in enumerate(box)]
    study = directory / "study.toml"
    study.write_text("\n".join(lines))
    best = json.loads(gass("run", study, "--slots", "1", "--json", *flags))["best"]
    rows = csv.DictReader(gass("export", study).splitlines())
    return list(best["params"].values()), [float(row["value"]) for row in rows]


def shares(function: int, instance: int) -> list[float]:
    """Before the edit; then for each further budget, amended and new."""
    problem = cocoex.BareProblem("bbob", function, DIMENSION, instance)
    script = Path(__file__).resolve().with_name("bbob_server.py")
    server = json.dumps([str(x) for x in (sys.executable, script, function, DIMENSION, instance)])
    seed = 100 * instance + function
    box = cut_box(list(problem.best_parameter()), np.random.default_rng(seed))
    whole, flags = [(-5.0, 5.0)] * DIMENSION, ["--seed", str(seed)]
    with tempfile.TemporaryDirectory() as name:
        directory = Path(name)
        best, first = run(directory, server, box, [], FIRST, *flags)
        _, amended = run(directory, server, whole, [], FIRST + FURTHER[-1], "--amend", *flags)
        _, new = run(
            directory, server, whole, best, int(ADVANTAGE * FURTHER[-1]), "--fresh", *flags
        )
    histories = [first]
    for further in FURTHER:
        histories += [amended[: FIRST + further], new[: int(ADVANTAGE * further)]]
    return [float(np.mean(min(values) - problem.best_value() <= TARGETS)) for values in histories]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--instances", type=int, nargs="+", default=range(11, 17))
    instances = parser.parse_args().instances
    before, *after = np.mean([shares(f, i) for f in range(1, 25) for i in instances], axis=0)
    print(f"Share of targets after the first {FIRST} evaluations: {before:.3f}")
    for further, amended, new in zip(FURTHER, after[::2], after[1::2], strict=True):
        print(f"N = {further}: amended {amended:.4f} in N; a new run {new:.4f} in {ADVANTAGE} N")


if __name__ == "__main__":
    main()
