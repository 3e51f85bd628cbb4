"""examples/drainage: makes its measurements, and calibrates it beside SciPy's least_squares."""

import argparse
import json
import re
import subprocess
import sys
import tempfile
import tomllib
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
from scipy.optimize import least_squares

from bench.harness.product import ROOT, binary
from bench.harness.task import Vector

EXAMPLE = ROOT / "examples" / "drainage"
STUDY = tomllib.loads((EXAMPLE / "study.toml").read_text())
VARIABLES = STUDY["variables"]
TRUTH = dict(zip(VARIABLES, [32, 68, 420, 260, 1.8, 60, 6, 0.015, 0.013], strict=True))
START = datetime(2024, 6, 14, 18)
# In minutes from the start. The two loggers keep their own times, and neither keeps SWMM's.
DEPTH_TIMES, FLOW_TIMES = np.arange(12, 660, 4, dtype=float), np.arange(10, 660, 6, dtype=float)
DEPTH_SIGMA = 0.01
# The steps of SciPy's differences, as shares of the ranges. Its default is lost in SWMM's rounding.
STEPS = [1e-3, 3e-3, 1e-2, 3e-2]


def simulate(params: dict[str, float]) -> tuple[Vector, Vector]:
    """The depths and the flows at the loggers' times."""
    template = (EXAMPLE / "town.inp.in").read_text()
    with tempfile.TemporaryDirectory() as directory:
        deck = re.sub(r"\{\{(\w+)\}\}", lambda found: repr(float(params[found[1]])), template)
        Path(directory, "town.inp").write_text(deck)
        command = [sys.executable, *STUDY["objective"]["command"][1:]]
        subprocess.run(command, cwd=directory, check=True, stdout=subprocess.DEVNULL)
        report = Path(directory, "town.rpt").read_text()

    def series(link: str, column: int, times: Vector) -> Vector:
        table = report.split(f"<<< Link {link} >>>")[1].split("<<<")[0]
        values = [
            float(row.split()[column]) for row in re.findall(r"^ +\d\d/.*", table, re.MULTILINE)
        ]
        return np.interp(times, 5 * np.arange(1, len(values) + 1), values)

    return series("upper", 4, DEPTH_TIMES), series("trunk", 2, FLOW_TIMES)


def measure(seed: int, directory: Path) -> tuple[Vector, Vector]:
    """Writes the two files, and returns their values and sigmas."""
    random, (depths, flows) = np.random.default_rng(seed), simulate(TRUTH)
    sigmas = np.round(5 + 0.03 * flows)
    depths = np.round(depths + DEPTH_SIGMA * random.normal(size=len(depths)), 3)
    flows = np.round(flows + sigmas * random.normal(size=len(flows)), 1)
    # The flow meter was out for half an hour.
    flows[60:65] = np.nan
    lines = ["# Synthetic data: a simulation with known values, and noise.", "timestamp,depth_m"]
    for minutes, depth in zip(DEPTH_TIMES.tolist(), depths, strict=True):
        lines.append(f"{START + timedelta(minutes=minutes):%Y-%m-%dT%H:%M},{depth:.3f}")
    (directory / "upper-depth.csv").write_text("\n".join(lines) + "\n")
    lines = ["Synthetic data: a simulation with known values, and noise.", "Date;Time;Flow;Error"]
    lines.append(";;l/s;l/s")
    for minutes, flow, sigma in zip(FLOW_TIMES.tolist(), flows, sigmas, strict=True):
        cells = "NA;" if np.isnan(flow) else f"{flow:.1f};{sigma:.0f}".replace(".", ",")
        lines.append(f"{START + timedelta(minutes=minutes):%d.%m.%Y;%H:%M};{cells}")
    (directory / "trunk-flow.csv").write_text("\n".join(lines) + "\n")
    return np.r_[depths, flows], np.r_[np.full(len(depths), DEPTH_SIGMA), sigmas]


def residuals(params: dict[str, float], values: Vector, sigmas: Vector) -> Vector:
    found: Vector = (np.concatenate(simulate(params)) - values) / sigmas
    return found[~np.isnan(found)]


class Reached(Exception):
    """The noise level is reached."""


def run_scipy(values: Vector, sigmas: Vector, level: float, step: float) -> int | None:
    """In the study's box and on its scales, with each range from 1 to 2."""
    is_log = np.array([own.get("scale") == "log" for own in VARIABLES.values()])
    given = ([own[key] for own in VARIABLES.values()] for key in ["min", "max", "start"])
    low, high, start = (np.where(is_log, np.log(own), own) for own in given)
    count = 0

    def function(shares: Vector) -> Vector:
        nonlocal count
        count += 1
        point = low + (shares - 1) * (high - low)
        point[is_log] = np.exp(point[is_log])
        found = residuals(dict(zip(VARIABLES, point, strict=True)), values, sigmas)
        if found @ found <= level:
            raise Reached
        return found

    try:
        shares = 1 + (start - low) / (high - low)
        least_squares(function, shares, bounds=(1, 2), diff_step=[step] * len(shares))
    except Reached:
        return count
    return None


def run_gass(directory: Path, level: float, seed: int) -> int | None:
    study = (EXAMPLE / "study.toml").read_text().replace('"python3"', json.dumps(sys.executable))
    (directory / "study.toml").write_text(f"{study}target = {level}\n")
    (directory / "town.inp.in").write_text((EXAMPLE / "town.inp.in").read_text())
    command = [str(binary()), "run", "study.toml", "--json", "--seed", str(seed)]
    run = subprocess.run(command, cwd=directory, check=True, capture_output=True)
    result = json.loads(run.stdout)
    return int(result["evaluations"]) if result["stop"] == "target" else None


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=range(1, 6), help="of the noise")
    parser.add_argument("--write", action="store_true", help="the example's measurements")
    options = parser.parse_args()
    if options.write:
        measure(1, EXAMPLE)
        return
    for seed in options.seeds:
        with tempfile.TemporaryDirectory() as directory:
            values, sigmas = measure(seed, Path(directory))
            level = float(np.sum(residuals(TRUTH, values, sigmas) ** 2))
            own = run_gass(Path(directory), level, seed)
        peer = {step: run_scipy(values, sigmas, level, step) for step in STEPS}
        print(json.dumps({"noise level": level, "gass": own, "SciPy, by step": peer}), flush=True)


if __name__ == "__main__":
    main()
