"""The amplifier's yield from 150 simulations, and a design for 99%, against 5,000 parts that ngspice runs alone."""

import argparse
import json
import re
import shutil
import tempfile
import tomllib
from multiprocessing import Pool
from pathlib import Path
from typing import Any

import numpy as np
from scipy.stats import binomtest

from bench.design.examples import EXAMPLES, simulate
from bench.harness.product import gass

TEXT = (EXAMPLES / "amplifier" / "yield.toml").read_text().split("[stop]")[0]
STUDY = tomllib.loads(TEXT)
NOMINAL = re.sub(r"made +=.*", "", re.sub(r", scatter = \{.*?\}", "", TEXT))
# The least power that any run has found, without scatter and for a yield of 99%.
BEST = [0.4448, 0.5005]


def run(study: str, seed: int) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as directory:
        path = shutil.copytree(EXAMPLES / "amplifier", Path(directory) / "amplifier") / "yield.toml"
        path.write_text(study)
        return dict(json.loads(gass("run", path, "--seed", str(seed), "--json")))


def passes(design: dict[str, float], part: int) -> bool:
    values, random = dict(design), np.random.default_rng(part)
    for name, variable in STUDY["variables"].items():
        match variable.get("scatter"):
            case {"sigma": share}:
                values[name] *= 1 + float(share[:-1]) / 100 * random.normal()
            case {"factor": factor}:
                values[name] *= factor ** random.normal()
            case {"within": reach}:
                values[name] += random.uniform(-reach, reach)
    log = simulate(["amplifier/opamp.cir.in"], values, STUDY["objective"]["command"], "log")
    outputs = {name: float(text) for name, text in re.findall(r"(?m)^(\w+) = (\S+)", log)}
    limits = [own.split() for name, own in STUDY["constraints"].items() if name != "made"]
    return all(
        (outputs.get(name, np.nan) - float(bound)) * (1 if sign == ">=" else -1) >= 0
        for name, sign, bound in limits
    )


def counted(design: dict[str, float], parts: int) -> str:
    with Pool() as pool:
        passed = sum(pool.starmap(passes, [(design, part) for part in range(parts)]))
    low, high = binomtest(passed, parts).proportion_ci(method="wilson")
    return text({"value": passed / parts, "low": low, "high": high})


def text(found: dict[str, float]) -> str:
    return "{value:.2%} ({low:.2%} to {high:.2%})".format(**found)


def fixed(design: dict[str, float]) -> str:
    """The study that only estimates the yield of this design."""

    def fix(line: re.Match[str]) -> str:
        return f"{line[1]} = {{ value = {design[line[1]]}"

    study = re.sub(r'(?m)^(\w+) += \{ min = .*?scale = "log"', fix, TEXT)
    return re.sub(r"(?m)^(minimize|made) .*", "", study)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    parser.add_argument("--parts", type=int, default=5000)
    options = parser.parse_args()
    headings = (
        "Seed | Nominal | For 99% | Power after 3 times nominal | Its yield | From 150 | Counted"
    )
    print(f"| {headings} |\n" + "| --- " * 7 + "|")
    for seed in options.seeds:
        nominal, robust = (
            run(f"{study}[stop]\nsimulations = 2000\ntarget = {1.01 * best}", seed)
            for study, best in zip((NOMINAL, TEXT), BEST, strict=True)
        )
        capped = run(f"{TEXT}[stop]\nsimulations = {3 * nominal['simulations']}", seed)
        design = capped["best"]["params"]
        again = run(f"{fixed(design)}[stop]\nsimulations = 150", seed)
        counts = [
            own["simulations"] if own["stop"] == "target" else "lost" for own in (nominal, robust)
        ]
        cells = [
            seed,
            *counts,
            f"{capped['best']['value'] / BEST[1] - 1:+.1%}",
            text(capped["yield"]),
            text(again["yield"]),
            counted(design, options.parts),
        ]
        print("|", " | ".join(map(str, cells)), "|", flush=True)


if __name__ == "__main__":
    main()
