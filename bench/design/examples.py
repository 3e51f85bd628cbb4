"""The example studies that have a real simulator, as functions that a peer can call too."""

import csv
import re
import subprocess
import tempfile
import tomllib
from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path

import numpy as np

from bench.design.problem import Outcome, Problem, in_all_cases
from bench.harness.product import ROOT
from bench.harness.task import Vector

EXAMPLES = ROOT / "examples"
AMPLIFIER = tomllib.loads((EXAMPLES / "amplifier" / "study.toml").read_text())
CORNERS = list(csv.DictReader((EXAMPLES / "amplifier" / "corners.csv").read_text().splitlines()))
BEAM = tomllib.loads((EXAMPLES / "beam" / "study.toml").read_text())


def simulate(
    templates: Sequence[str], values: Mapping[str, object], command: Sequence[str], output: str
) -> str:
    """Fills in `{{name}}` and `{{factor*name}}`, runs the command, and reads a file that it wrote."""

    def fill(placeholder: re.Match[str]) -> str:
        factor, text = placeholder[1], str(values[placeholder[2]])
        return repr(float(factor) * float(text)) if factor else text

    with tempfile.TemporaryDirectory() as name:
        directory = Path(name)
        for source in (EXAMPLES / template for template in templates):
            deck = re.sub(r"\{\{(?:(\S+?)\*)?(\S+?)\}\}", fill, source.read_text())
            (directory / source.stem).write_text(deck)
        with (directory / "log").open("w") as log:
            subprocess.run(command, cwd=directory, stdout=log, stderr=log, check=False)
        return (directory / output).read_text()


def amplifier(x: Vector, corner: int) -> Outcome:
    values = dict(zip(AMPLIFIER["variables"], x, strict=True)) | CORNERS[corner]
    text = simulate(["amplifier/opamp.cir.in"], values, AMPLIFIER["objective"]["command"], "log")

    def number(name: str) -> float:
        found = re.search(rf"^{name} = (\S+)", text, re.MULTILINE)
        return float(found[1]) if found else np.nan

    def excess(limit: str) -> float:
        name, sign, bound = limit.split()
        return (number(name) / float(bound) - 1) * (1 if sign == "<=" else -1)

    return [number("power"), *map(excess, AMPLIFIER["constraints"].values())]


def beam(x: Vector) -> Outcome:
    """Under the load on its tip, on the coarse mesh."""
    sizes = {f"h[{i}]": x[i] for i in range(5)} | {"width": x[5]}
    sizes |= {f"middle[{i}]": (x[i] + x[i + 1]) / 2 for i in range(4)}
    # CalculiX reads 20 characters of a number.
    values = {name: round(value, 9) for name, value in sizes.items()}
    values |= BEAM["cases"]["load"]["tip"] | {"mesh": "coarse"}
    templates = ["beam/beam.inp.in", "beam/coarse.inp.in"]
    text = simulate(templates, values, ["ccx", "beam"], "beam.dat")
    rows = [line.split() for line in text.split("stresses")[1].split("total mass")[0].splitlines()]
    xx, yy, zz, *shears = np.array([row[2:] for row in rows[1:] if len(row) == 8], float).T
    normal = (xx - yy) ** 2 + (yy - zz) ** 2 + (zz - xx) ** 2
    tonnes = re.findall(r"total mass for.*\s+(\S+)", text)[0]
    return [1000 * float(tonnes), np.sqrt(normal / 2 + 3 * np.square(shears).sum(0)) / 200 - 1]


def beam_shape(x: Vector) -> Vector:
    return np.append(np.diff(x[:5]), x[0] - 5 * x[5]) / 70


# Each `best` is the least that any solver has found. The amplifier has its first six corners.
PROBLEMS = [
    Problem(
        "amplifier",
        partial(in_all_cases, amplifier, 6),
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
