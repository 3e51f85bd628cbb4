"""Studies of the functions in `functions.py`, through `gass` itself."""

import json
import os
import shutil
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import norm, qmc

from bench.exploring import functions
from bench.harness.product import gass
from bench.harness.task import CACHE

Function = Callable[[functions.Point], float]


@contextmanager
def run(function: Function, study: str, seed: int) -> Iterator[tuple[dict[str, Any], Path]]:
    """The result, and the run's directory. The function gives the output `y` of the vector `x`."""
    os.environ["BENCH_FUNCTION"] = function.__name__
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory) / "study.toml"
        shutil.copy(functions.__file__, directory)
        path.write_text(f'objective.python = "functions.py:simulate"\n{study}')
        result = json.loads(gass("run", path, "--seed", str(seed), "--slots", "1", "--json"))
        yield result, path.with_suffix(".run")


def estimate(function: Function, size: int, simulations: int, seed: int) -> dict[str, Any]:
    """The yield, where each input is standard normal and a part passes if `y` is not negative."""
    study = f"variables.x = {{ value = 0, size = {size}, scatter = {{ sigma = 1 }} }}\n"
    study += f"constraints.safe = 'y >= 0'\nstop.simulations = {simulations}"
    with run(function, study, seed) as (result, _):
        return dict(result["yield"])


def output(function: Function, point: functions.Point) -> float:
    """NaN if it fails."""
    try:
        return function(point)
    except ArithmeticError:
        return np.nan


def counted(function: Function, size: int) -> float:
    """That yield, among four million parts."""
    path = CACHE / "yields" / f"{function.__name__}.json"
    if not path.exists():
        parts = norm.ppf(qmc.Sobol(size, rng=0).random_base2(22).clip(1e-12))
        passed = sum(output(function, part.tolist()) >= 0 for part in parts)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(passed / len(parts)))
    return float(json.loads(path.read_text()))
