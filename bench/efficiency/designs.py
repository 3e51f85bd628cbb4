"""The example designs: how many simulations each takes to reach its study's target."""

import argparse
from statistics import median

from bench.harness.product import ROOT, run_study

EXAMPLES = ["spring", "pressure-vessel", "ladder"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=11)
    parser.add_argument("--examples", nargs="+", choices=EXAMPLES, default=EXAMPLES)
    options = parser.parse_args()

    print("| Example | Reached | Median best | Median simulations | Most |")
    print("|" + " --- |" * 5)
    for name in options.examples:
        study = ROOT / "examples" / name / "study.toml"
        results = [run_study(study, seed)[0] for seed in range(1, options.seeds + 1)]
        reached = sum(result["stop"] == "target" for result in results)
        best = median((r["best"] or {"value": float("inf")})["value"] for r in results)
        counts = [result["evaluations"] for result in results]
        cells = [name, f"{reached}/{len(results)}", f"{best:.7g}"]
        print("|", " | ".join(cells), f"| {median(counts)} | {max(counts)} |", flush=True)


if __name__ == "__main__":
    main()
