"""Run the real `gass` binary on a `Task`."""

import csv
import hashlib
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from bench.harness.task import Recorder, Task, Trace, cached

ROOT = Path(__file__).resolve().parents[2]


@cache
def binary() -> Path:
    """The program named by $GASS, or else a fresh release build."""
    if "GASS" in os.environ:
        return Path(os.environ["GASS"]).resolve()
    subprocess.run(["cargo", "build", "--release", "--quiet"], cwd=ROOT, check=True)
    return ROOT / "target" / "release" / "gass"


@cache
def build_id() -> str:
    return hashlib.sha256(binary().read_bytes()).hexdigest()[:12]


def gass(*arguments: str | Path) -> str:
    # Studies must find this interpreter, which has the benchmarks' packages.
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        [binary(), *arguments],
        capture_output=True,
        text=True,
        check=False,
        env=os.environ | {"PATH": path},
    )
    if done.returncode != 0:
        sys.exit(f"gass exited with {done.returncode}:\n{done.stderr}")
    return done.stdout


def run_study(study: Path, seed: int) -> tuple[dict[str, Any], list[float]]:
    """A run's result, and the values of its evaluations in order (NaN if failed)."""
    with tempfile.TemporaryDirectory() as directory:
        out = Path(directory) / "run"
        options = ["--seed", str(seed), "--slots", "1", "--json"]
        result = json.loads(gass("run", study, "--out", out, *options))
        rows = csv.reader(gass("export", out, "--format", "csv").splitlines(True))
        column = next(rows).index("value")
        return result, [float(row[column] or "nan") for row in rows]


def study_text(task: Task, direction: str, objective: str, target: float) -> str:
    box = f"min = {task.lower}, max = {task.upper}, spread = {task.spread}"
    lines = [f'direction = "{direction}"', "[variables]"]
    lines += [f"x{i} = {{ {box}, start = {x} }}" for i, x in enumerate(task.start)]
    lines += ["[objective]", objective]
    if task.population:
        lines += ["[algorithm]", f"population = {task.population}"]
    lines += ["[stop]", f"evaluations = {task.budget}", f"target = {target}"]
    return "\n".join(lines)


def run_auto(task: Task, study: str, gap: Callable[[float], float]) -> Trace:
    """Run the text of a study; `gap` turns its values into the task's."""

    def run(task: Task) -> Trace:
        with tempfile.TemporaryDirectory() as directory:
            path = Path(directory) / "study.toml"
            path.write_text(study)
            _, values = run_study(path, task.seed)
        recorder = Recorder(task)
        for value in values:
            recorder.add(gap(value))
        return recorder.trace

    return cached(f"auto-{build_id()}", task, run)
