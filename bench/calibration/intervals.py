"""How often the 95% intervals hold, over synthetic data of a decay a·exp(−t / tau) + b.

The forecast `late` is what is left of the decay at twice the last time, and is far from linear.
"""

import argparse
import json
import tempfile
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

from bench.harness.product import gass

TIMES = np.linspace(0, 10, 100)
AWK = 'BEGIN { print "y"; for (i = 0; i < 100; i++) printf "%.15g\\n", ARGV[1] * exp(-i * 10 / 99 / ARGV[2]) + ARGV[3] }'
# The truth of b, the size of the errors, and the keys of [fit].
KINDS = {
    "log scales": (1.0, 0.8, ""),
    "a partner on a bound": (0.0, 0.3, ""),
    "autocorrelated errors": (1.0, 0.2, "autocorrelation = true"),
    "5% outliers": (1.0, 0.2, "robust = true"),
}


def holds(kind: str, seed: int) -> list[bool]:
    level, sigma, keys = KINDS[kind]
    truth, random = {"a": 5.0, "tau": 2.0, "b": level}, np.random.default_rng(seed)
    errors = random.normal(size=2 * len(TIMES))
    if "autocorrelation" in keys:
        errors = lfilter([np.sqrt(1 - 0.7**2)], [1, -0.7], errors)
    if "robust" in keys:
        errors += 20 * random.normal(size=len(errors)) * (random.uniform(size=len(errors)) < 0.05)
    values = truth["a"] * np.exp(-TIMES / truth["tau"]) + level + sigma * errors[len(TIMES) :]
    lines = [
        "variables.a = { min = 0.1, max = 100, scale = 'log' }",
        "variables.tau = { min = 0.1, max = 100, scale = 'log' }",
        f"variables.b = {{ min = {-5 if level else 0}, max = 5 }}",
        f"objective.command = ['awk', '{AWK}', '{{{{a}}}}', '{{{{tau}}}}', '{{{{b}}}}']",
        "outputs.y = { column = 'y' }",
        "outputs.late = 'a * exp(-20 / tau)'",
        f"observations.y = {{ value = {values.tolist()}, sigma = {sigma} }}",
        f"stop.evaluations = 70\n[fit]\n{keys}",
    ]
    with tempfile.TemporaryDirectory() as directory:
        path = Path(directory) / "study.toml"
        path.write_text("\n".join(lines))
        fit = json.loads(gass("run", path, "--slots", "1", "--json"))["fit"]
    late, found = fit["forecast"]["late"], fit["interval"]
    found["late"] = late and [late["low"], late["high"]]
    truth["late"] = truth["a"] * np.exp(-20 / truth["tau"])
    return [
        bool(found[name]) and found[name][0] <= own <= found[name][1] for name, own in truth.items()
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs=2, default=[1, 200], metavar=("FIRST", "LAST"))
    first, last = parser.parse_args().seeds
    print("| Data with | a | tau | b | late |\n" + "| --- " * 5 + "|")
    for kind in KINDS:
        shares = np.mean([holds(kind, seed) for seed in range(first, last + 1)], 0)
        print(f"| {kind} |", " | ".join(f"{own:.1%}" for own in shares), "|", flush=True)


if __name__ == "__main__":
    main()
