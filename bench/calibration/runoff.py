"""The KGE of HYMOD on the catchment that comes with spotpy, beside its DDS and SCE-UA."""

import argparse
import contextlib
import io
import json
import tempfile
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
import spotpy
from spotpy.examples.spot_setup_hymod_python import spot_setup

from bench.harness.product import gass

# The first year is the warm-up, which the model leaves out. So many days follow before the validation.
FITTED = 1095
BOUNDS = {
    "cmax": (1, 500),
    "bexp": (0.1, 2),
    "alpha": (0.1, 0.99),
    "Ks": (0.001, 0.1),
    "Kq": (0.1, 0.99),
}
MODEL = """from spotpy.examples.spot_setup_hymod_python import spot_setup
catchment = spot_setup()
def simulate(params):
    flow = catchment.simulation([params[name] for name in {names}])
    return {{"flow": flow, "day": range(1, len(flow) + 1)}}
"""


def ours(seed: int, budget: int) -> list[float]:
    """The KGE of the fitted years, and of the last."""
    entry = "[[observations.flow]]\nfile = 'flow.csv'\ncolumn = 'flow'\nat = { column = 'day', output = 'day' }"
    lines = [
        "maximize = 'kge(flow)'",
        "objective.python = 'model.py:simulate'",
        f"stop.evaluations = {budget}",
    ]
    lines += [
        f"variables.{name} = {{ min = {low}, max = {high} }}"
        for name, (low, high) in BOUNDS.items()
    ]
    lines += [entry, f"to = {FITTED}", entry, f"from = {FITTED + 1}", "fit = false"]
    with tempfile.TemporaryDirectory() as directory:
        home = Path(directory)
        (home / "model.py").write_text(MODEL.format(names=list(BOUNDS)))
        rows = (f"{day},{flow}\n" for day, flow in enumerate(spot_setup().evaluation(), 1))
        (home / "flow.csv").write_text("day,flow\n" + "".join(rows))
        (home / "study.toml").write_text("\n".join(lines))
        result = gass("run", home / "study.toml", "--seed", str(seed), "--slots", "1", "--json")
    return [own["kge"] for own in json.loads(result)["fit"]["groups"].values()]


def peer(name: str, seed: int, budget: int) -> list[float]:
    found: list[list[float]] = []

    def score(observed: Any, simulated: Any) -> float:
        periods = (slice(FITTED), slice(FITTED, None))
        found.append(
            [spotpy.objectivefunctions.kge(observed[own], simulated[own]) for own in periods]
        )
        return found[-1][0] * (1 if name == "dds" else -1)

    np.random.seed(seed)
    with contextlib.redirect_stdout(io.StringIO()):
        sampler = getattr(spotpy.algorithms, name)(
            spot_setup(score), dbformat="ram", random_state=seed
        )
        # By default, SCE-UA would spend this budget on its first population.
        sampler.sample(budget, **({} if name == "dds" else {"ngs": 2}))
    return max(found[:budget])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    seeds = parser.parse_args().seeds
    print(
        "| Method | Simulations | KGE: median, worst | In the validation |\n" + "| --- " * 4 + "|"
    )
    for name, budget in (("gass", 60), ("dds", 200), ("sceua", 200)):
        runs = [
            ours(seed, budget) if name == "gass" else peer(name, seed, budget) for seed in seeds
        ]
        fitted, later = zip(*runs, strict=True)
        print(
            f"| {name} | {budget} | {median(fitted):.3f}, {min(fitted):.3f} | {median(later):.3f} |",
            flush=True,
        )


if __name__ == "__main__":
    main()
