"""Draw the convergence plots of docs/methods/paper-results.md from `gass bench paper --curves FILE`."""

import argparse
import csv
from dataclasses import dataclass, field
from pathlib import Path

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image

# Colour-blind-safe colours, with line styles that also tell the curves apart in grey.
STYLES = {
    "gass": ("#0072b2", "-"),
    "gass-avg": ("#d55e00", "--"),
    "ce": ("#009e73", "-."),
    "mras": ("#555555", ":"),
}
COLUMNS = 3


@dataclass
class Curve:
    """How far the mean best value is from the optimum, by evaluations."""

    evaluations: list[int] = field(default_factory=list)
    gaps: list[float] = field(default_factory=list)


def read_curves(path: Path) -> dict[str, dict[str, Curve]]:
    """Return the curves by problem and algorithm, in the file's order."""
    problems: dict[str, dict[str, Curve]] = {}
    with path.open(newline="") as file:
        for row in csv.DictReader(file):
            algorithms = problems.setdefault(row["problem"], {})
            curve = algorithms.setdefault(row["algorithm"], Curve())
            curve.evaluations.append(int(row["evaluations"]))
            curve.gaps.append(float(row["optimum"]) - float(row["mean_best"]))
    return problems


def draw_problem(axes: Axes, problem: str, curves: dict[str, Curve]) -> None:
    for algorithm, curve in curves.items():
        colour, line = STYLES[algorithm]
        axes.loglog(curve.evaluations, curve.gaps, color=colour, linestyle=line)
    axes.set_title(problem)
    axes.minorticks_off()
    axes.grid(color="#e6e6e6")


def draw(problems: dict[str, dict[str, Curve]]) -> Figure:
    # One panel more than there are problems, for the legend.
    rows = len(problems) // COLUMNS + 1
    figure = Figure(figsize=(3.6 * COLUMNS, 2.7 * rows), layout="constrained")
    for panel, (problem, curves) in enumerate(problems.items(), start=1):
        draw_problem(figure.add_subplot(rows, COLUMNS, panel), problem, curves)
    legend = figure.add_subplot(rows, COLUMNS, len(problems) + 1)
    legend.set_axis_off()
    for algorithm, (colour, line) in STYLES.items():
        legend.plot([], [], color=colour, linestyle=line, label=algorithm)
    legend.legend(loc="center", frameon=False, fontsize="large")
    figure.supxlabel("evaluations")
    figure.supylabel("optimum minus the mean of the best value so far")
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("curves", type=Path, help="the CSV file of curves")
    parser.add_argument("image", type=Path, help="the PNG file to write")
    arguments = parser.parse_args()
    draw(read_curves(arguments.curves)).savefig(arguments.image, dpi=85)
    # A palette makes the file a quarter of the size.
    Image.open(arguments.image).convert("RGB").quantize(128).save(arguments.image)


if __name__ == "__main__":
    main()
