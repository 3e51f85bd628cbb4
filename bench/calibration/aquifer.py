"""Hundreds of correlated parameters: how often the forecasts hold, and the fit beside ES-MDA's."""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import json
import shutil
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
from iterative_ensemble_smoother import ESMDA
from scipy.spatial.distance import cdist

from bench.calibration import aquifer_model as model
from bench.harness.product import gass
from bench.harness.task import Vector

FORECASTS = ["river", "beside"]
START, FACTOR, RANGE, SIGMA = 10, 2, 600, 0.05
ASSIMILATIONS = 5


def ours(places: Vector, heads: Vector, budget: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as directory:
        home = Path(directory)
        shutil.copy(model.__file__, home)
        np.savetxt(home / "points.csv", places, "%.9g", ",", header="x,y", comments="")
        correlation = f"{{ file = 'points.csv', columns = ['x', 'y'], range = {RANGE} }}"
        lines = [
            "objective.python = 'aquifer_model.py:simulate'",
            f"observations.head = {{ value = {heads.tolist()}, sigma = {SIGMA} }}",
            f"stop.evaluations = {budget}",
            f"[variables.k]\nmin = 0.1\nmax = 1000\nscale = 'log'\nsize = {len(places)}\nstart = {START}",
            f"prior = {{ factor = {FACTOR}, correlation = {correlation} }}",
        ]
        (home / "study.toml").write_text("\n".join(lines))
        return dict(json.loads(gass("run", home / "study.toml", "--slots", "1", "--json"))["fit"])


def smoother(colour: Vector, heads: Vector, budget: int, seed: int) -> list[dict[str, Any]]:
    """The simulations of its last ensemble, and then that of their mean."""
    method = ESMDA(np.full(len(heads), SIGMA**2), heads, alpha=ASSIMILATIONS, seed=seed)
    members = budget // (ASSIMILATIONS + 1)
    logs = colour @ np.random.default_rng([seed, 1]).normal(size=(len(colour), members))
    for _ in range(ASSIMILATIONS):
        outputs = [model.simulate({"k": START * np.exp(own)})["head"] for own in logs.T]
        method.prepare_assimilation(Y=np.transpose(outputs))
        logs = method.assimilate_batch(X=logs)
    return [model.simulate({"k": START * np.exp(own)}) for own in [*logs.T, logs.mean(1)]]


def compare(side: int, seeds: range, budget: int) -> list[str]:
    ticks = (np.arange(side) + 0.5) * model.SIDE / side
    places = np.array([(x, y) for y in ticks for x in ticks])
    colour = np.log(FACTOR) * np.linalg.cholesky(np.exp(-cdist(places, places) / RANGE))
    holds, misfits = [], []
    for seed in seeds:
        random = np.random.default_rng(seed)
        truth = model.simulate({"k": START * np.exp(colour @ random.normal(size=len(places)))})
        heads = truth["head"] + SIGMA * random.normal(size=len(truth["head"]))
        fit, peer = ours(places, heads, budget), smoother(colour, heads, 2 * budget, seed)
        ends = [
            [(fit["forecast"][name] or {}).get(end, np.nan) for end in ("low", "high")]
            for name in FORECASTS
        ]
        ends += [
            np.quantile([own[name] for own in peer[:-1]], [0.025, 0.975]).tolist()
            for name in FORECASTS
        ]
        holds.append(
            [
                low <= truth[name] <= high
                for name, (low, high) in zip(2 * FORECASTS, ends, strict=True)
            ]
        )
        best = min(np.sum(((own["head"] - heads) / SIGMA) ** 2) for own in peer)
        misfits.append([fit["groups"]["head"]["misfit"], best])
    shares = [f"{own:.0%}" for own in np.mean(holds, 0)]
    medians = [f"{own:.1f}" for own in np.median(misfits, 0)]
    return [f"{len(places):,}", ", ".join(shares[:2]), ", ".join(shares[2:]), *medians]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sides", type=int, nargs="+", default=[18, 45])
    parser.add_argument("--seeds", type=int, nargs=2, default=[1, 50], metavar=("FIRST", "LAST"))
    parser.add_argument("--simulations", type=int, default=300)
    options = parser.parse_args()
    print(
        "| Parameters | Forecasts that hold | ES-MDA's | Misfit of the heads | ES-MDA's best |\n"
        + "| --- " * 5
        + "|"
    )
    for side in options.sides:
        cells = compare(side, range(options.seeds[0], options.seeds[1] + 1), options.simulations)
        print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
