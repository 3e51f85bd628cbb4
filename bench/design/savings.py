"""What `levels` saves on the beam, and `stop_early` on the converter, through `gass` itself."""

import argparse
import json
import re
import shutil
import tempfile
from dataclasses import dataclass
from math import inf
from pathlib import Path

from bench.design.examples import EXAMPLES
from bench.design.tight_limits import cell
from bench.harness.product import gass


@dataclass(frozen=True)
class Comparison:
    # The least that any run has found.
    best: float
    budget: str
    # What takes the saving out of the study: a pattern, and its replacement.
    without: tuple[str, str]


COMPARISONS = {
    "beam": Comparison(1.0388, "cost = 400", (r"levels = .*\]", 'choices = ["fine"]')),
    "converter": Comparison(0.06551, "evaluations = 300", (r"stop_early = .*", "")),
}


def spent(name: str, has_saving: bool, seed: int) -> tuple[float, float]:
    """The cost and the simulator's seconds until a design is within 1% of the best."""
    comparison = COMPARISONS[name]
    with tempfile.TemporaryDirectory() as directory:
        home = shutil.copytree(EXAMPLES / name, Path(directory) / name)
        text = (home / "study.toml").read_text().split("[stop]")[0]
        text = text if has_saving else re.sub(*comparison.without, text)
        stop = f"[stop]\n{comparison.budget}\ntarget = {1.01 * comparison.best}"
        (home / "study.toml").write_text(text + stop)
        options = ["--out", str(home / "run"), "--seed", str(seed), "--json"]
        result = json.loads(gass("run", home / "study.toml", *options))
        rows = gass("export", home / "run", "--format", "jsonl").splitlines()
    seconds = sum(json.loads(row)["seconds"] for row in rows)
    return (result["cost"], seconds) if result["stop"] == "target" else (inf, inf)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--examples", nargs="+", choices=COMPARISONS, default=list(COMPARISONS))
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3, 4, 5])
    options = parser.parse_args()
    print("| Example | Cost | Seconds |\n| --- | --- | --- |")
    for name in options.examples:
        for has_saving in (False, True):
            runs = zip(*(spent(name, has_saving, seed) for seed in options.seeds), strict=True)
            title = name if has_saving else f"{name}, without"
            print(f"| {title} |", " | ".join(cell(list(own)) for own in runs), "|", flush=True)


if __name__ == "__main__":
    main()
