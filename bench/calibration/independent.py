"""Simulations for 200 independent parameters, beside Gauss and Newton's method with differences."""

import argparse
import csv
import json
import tempfile
from pathlib import Path
from statistics import median

import numpy as np

from bench.harness.product import gass
from bench.harness.task import Vector

SIZE, COUNT, SIGMA, BUDGET = 200, 300, 0.02, 1500
MODEL = """import numpy as np
mixing = np.load("mixing.npy")
def simulate(params):
    return {"y": np.exp(mixing @ params["k"])}
"""


def gauss_newton(mixing: Vector, data: Vector) -> list[float]:
    """The misfit of each simulation."""
    misfits: list[float] = []

    def residuals(point: Vector) -> Vector:
        found: Vector = (np.exp(mixing @ point) - data) / SIGMA
        misfits.append(float(found @ found))
        return found

    point = np.zeros(SIZE)
    while len(misfits) < BUDGET:
        here = residuals(point)
        slopes = [(residuals(point + step) - here) / 1e-6 for step in 1e-6 * np.eye(SIZE)]
        point = point - np.linalg.lstsq(np.transpose(slopes), here)[0]
    return misfits


def ours(mixing: Vector, data: Vector, target: float) -> int:
    lines = [
        f"variables.k = {{ min = -4, max = 4, size = {SIZE}, start = 0 }}",
        "objective = { python = 'model.py:simulate', files = ['mixing.npy'] }",
        f"observations.y = {{ value = {json.dumps(data.tolist())}, sigma = {SIGMA} }}",
        f"stop = {{ evaluations = {BUDGET}, target = {target} }}",
    ]
    with tempfile.TemporaryDirectory() as directory:
        home = Path(directory)
        np.save(home / "mixing.npy", mixing)
        (home / "model.py").write_text(MODEL)
        (home / "study.toml").write_text("\n".join(lines))
        gass("run", home / "study.toml", "--slots", "1")
        return len(list(csv.DictReader(gass("export", home / "study.run").splitlines())))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    counts = []
    for seed in parser.parse_args().seeds:
        random = np.random.default_rng(seed)
        mixing = random.normal(size=(COUNT, SIZE)) / np.sqrt(SIZE)
        data = np.exp(mixing @ random.normal(0, 0.5, SIZE)) + SIGMA * random.normal(size=COUNT)
        misfits = np.array(gauss_newton(mixing, data))
        target = 1.01 * misfits.min()
        counts.append([ours(mixing, data, target), int(np.argmax(misfits <= target)) + 1])
    print(
        "Until the misfit is within 1%: gass {}, Gauss-Newton {}".format(
            *map(median, zip(*counts, strict=True))
        )
    )


if __name__ == "__main__":
    main()
