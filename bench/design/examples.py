"""The example studies that have a real simulator, as functions that a peer can call too."""

import re
import subprocess
import tempfile
import tomllib
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bench.design.problem import Outcome, Problem
from bench.harness.product import ROOT
from bench.harness.task import Vector

EXAMPLES = ROOT / "examples"
AMPLIFIER = tomllib.loads((EXAMPLES / "amplifier" / "study.toml").read_text())


def simulate(template: str, values: dict[str, float], command: Sequence[str], output: str) -> str:
    """Fills in `{{name}}` and `{{factor*name}}`, runs the command, and reads a file that it wrote."""

    def fill(placeholder: re.Match[str]) -> str:
        return repr(float(placeholder[1] or 1) * float(values[placeholder[2]]))

    source = EXAMPLES / template
    with tempfile.TemporaryDirectory() as name:
        directory = Path(name)
        deck = re.sub(r"\{\{(?:(\S+?)\*)?(\S+?)\}\}", fill, source.read_text())
        (directory / source.stem).write_text(deck)
        with (directory / "log").open("w") as log:
            subprocess.run(command, cwd=directory, stdout=log, stderr=log, check=False)
        return (directory / output).read_text()


def amplifier(x: Vector) -> Outcome:
    values = dict(zip(AMPLIFIER["variables"], x, strict=True))
    text = simulate("amplifier/opamp.cir.in", values, AMPLIFIER["objective"]["command"], "log")

    def series(name: str) -> Vector:
        found = re.findall(rf"^{name} = (\S+)", text, re.MULTILINE)
        return np.array(
            found if len(found) == AMPLIFIER["outputs"][name]["count"] else [np.nan], float
        )

    def excesses(limit: str) -> Vector:
        name, sign, bound = limit.split()
        return (series(name) / float(bound) - 1) * (1 if sign == "<=" else -1)

    return [series("power").max(), *map(excesses, AMPLIFIER["constraints"].values())]


def beam(x: Vector) -> Outcome:
    values = {f"h[{i}]": x[i] for i in range(5)} | {"width": x[5]}
    values |= {f"middle[{i}]": (x[i] + x[i + 1]) / 2 for i in range(4)}
    # CalculiX reads 20 characters of a number.
    short = {name: round(value, 9) for name, value in values.items()}
    text = simulate("beam/beam.inp.in", short, ["ccx", "beam"], "beam.dat")
    rows = [line.split() for line in text.split("stresses")[1].split("total mass")[0].splitlines()]
    xx, yy, zz, *shears = np.array([row[2:] for row in rows[1:] if len(row) == 8], float).T
    normal = (xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2
    tonnes = re.findall(r"total mass for.*\s+(\S+)", text)[0]
    return [1000 * float(tonnes), np.sqrt(normal / 2 + 3 * np.square(shears).sum(0)) / 200 - 1]


def beam_shape(x: Vector) -> Vector:
    return np.append(np.diff(x[:5]), x[0] - 5 * x[5]) / 70


# Each `best` is the least that any solver has found.
PROBLEMS = [
    Problem(
        "amplifier",
        amplifier,
        [variable["min"] for variable in AMPLIFIER["variables"].values()],
        [variable["max"] for variable in AMPLIFIER["variables"].values()],
        best=0.62879,
        is_log=True,
        is_real=True,
    ),
    Problem(
        "beam",
        beam,
        [10] * 5 + [8],
        [80] * 5 + [30],
        best=0.9689,
        formulas=["x[1:5] <= x[:4]", "x[0] <= 5 * x[5]"],
        on_inputs=beam_shape,
        is_real=True,
    ),
]
