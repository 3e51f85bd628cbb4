"""What calibrations cost the coordinator: 30 parameters and 20,000 observations, and 2,000 and 10,000."""

import os
import statistics
import time
from itertools import product
from pathlib import Path

import numpy as np

from bench.harness.cluster import CORES, cluster, peak_megabytes
from bench.harness.product import gass

# Ten peaks, each with a height, a place and a width.
MODEL = """import numpy as np
T = np.linspace(0, 10, 20_000)
def run(params):
    heights, shifts, widths = np.reshape(params["x"], (3, 10, 1))
    places = np.arange(10)[:, None] + shifts
    return {"t": T, "y": np.sum(heights * np.exp(-((3 * (T - places) / widths) ** 2)), axis=0)}
"""
STUDY = """variables.x = {{ min = 0.1, max = 1, size = 30 }}
objective.python = "model.py:run"
algorithm.asynchronous = {}
stop.evaluations = 2000
[observations.y]
file = "obs.csv"
column = "y"
sigma = 0.01
at = {{ column = "t", output = "t" }}
"""
# A correlated field along a line, of which each observation sees a smoothed part.
FIELD_MODEL = """import numpy as np
def run(params):
    smooth = np.convolve(np.exp(params["k"]), np.full(20, 0.05), "same")
    return {"y": np.interp(np.linspace(0, 1999, 10_000), np.arange(2000), smooth)}
"""
FIELD_STUDY = """objective.python = "model.py:run"
observations.y = {{ file = "obs.csv", column = "y", sigma = 0.2 }}
algorithm.asynchronous = {}
stop.evaluations = 300
[variables.k]
min = -5
max = 5
size = 2000
start = 0
prior = {{ sigma = 0.5, correlation = {{ file = "points.csv", columns = "x", range = 400 }} }}
"""


def write_field(directory: Path) -> None:
    random = np.random.default_rng(1)
    values = np.exp(0.5 * np.sin(np.linspace(0, 12, 10_000))) + random.normal(0, 0.2, 10_000)
    np.savetxt(directory / "obs.csv", values, header="y", comments="")
    np.savetxt(directory / "points.csv", np.arange(2000), header="x", comments="")


def write_measurements(directory: Path) -> None:
    random, times = np.random.default_rng(1), np.linspace(0.001, 9.999, 20_000)
    heights, shifts, widths = random.uniform(0.4, 0.8, (3, 10, 1))
    peaks = heights * np.exp(-((3 * (times - np.arange(10)[:, None] - shifts) / widths) ** 2))
    table = np.c_[times, peaks.sum(axis=0) + random.normal(0, 0.01, len(times))]
    np.savetxt(directory / "obs.csv", table, delimiter=",", header="t,y", comments="")


def processor_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def main() -> None:
    kinds = [(MODEL, STUDY, write_measurements), (FIELD_MODEL, FIELD_STUDY, write_field)]
    for (model, study, write), is_asynchronous in product(kinds, ["false", "true"]):
        with cluster() as running:
            (running.directory / "model.py").write_text(model)
            write(running.directory)
            running.start_coordinator(study.format(is_asynchronous))
            running.start_worker(CORES)
            fit, pid = running.result()["fit"], running.coordinator.pid
            lengths = np.diff(running.round_ends()).tolist()
            began = time.perf_counter()
            gass("report", running.directory / "study.run", "--output", running.directory / "page")
            errors = sum(error is not None for error in fit["std_err"].values())
            print(
                f"asynchronous = {is_asynchronous}: misfit {fit['misfit']:.0f}, {errors} errors;",
                f"{len(lengths)} rounds with their simulations of",
                f"{statistics.median(lengths):.2f} s, at most {max(lengths):.2f} s;",
                f"the coordinator {processor_seconds(pid):.0f} s, {peak_megabytes(pid):.0f} MB;",
                f"the report {time.perf_counter() - began:.1f} s",
                flush=True,
            )


if __name__ == "__main__":
    main()
