"""What the optimiser's own ask and tell cost, beside pycma's, on one thread."""

import json
import os
import statistics
import subprocess
import time

from bench.harness.product import ROOT


def pycma_round(diagonal: bool) -> float:
    """The median seconds for a round of 1,000 at 50 variables, with no bounds to handle."""
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    import cma

    options = {"popsize": 1000, "CMA_diagonal": diagonal, "verbose": -9, "seed": 1}
    strategy = cma.CMAEvolutionStrategy([0.0] * 50, 2.0, options)
    rounds = []
    for _ in range(61):
        began = time.perf_counter()
        points = strategy.ask()
        asking = time.perf_counter() - began
        values = [cma.ff.rosen(point) for point in points]
        began = time.perf_counter()
        strategy.tell(points, values)
        rounds.append(asking + time.perf_counter() - began)
    return statistics.median(rounds)


def main() -> None:
    command = ["cargo", "run", "--release", "--quiet", "--example", "step_cost"]
    lines = subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
    for row in map(json.loads, lines.splitlines()):
        case, median = row["case"], row["median"]
        if case == "auto":
            times = f"median {median * 1e3:.1f} ms, longest {row['longest'] * 1e3:.1f} ms"
            print(f"auto, a round of 64 at {row['variables']} variables: {times}")
        else:
            peer = pycma_round(diagonal=case == "independent")
            each = f"{median * 1e3:.2f} µs a candidate, pycma {peer * 1e3:.1f} µs"
            print(f"gass, {case}: {each}, ratio 1/{peer / median:.0f}")


if __name__ == "__main__":
    main()
