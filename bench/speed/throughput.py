"""Evaluations a second with a trivial objective, beside Ray, Dask, a process pool and xargs."""

import argparse
import os
import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from bench.harness.cluster import CORES, cluster, study
from bench.speed.dispatchers import PEERS

REPEATS = 3
MODEL = "def sphere(params):\n    return -sum(x * x for x in params['x'])\n"


def ours(objective: str, evaluations: int, program: Path | None = None) -> float:
    """From the worker's start to the result, with every evaluation stored."""
    with cluster(program=program) as running:
        (running.directory / "model.py").write_text(MODEL)
        running.start_coordinator(study(objective, 1000, f"evaluations = {evaluations}"))
        began = time.perf_counter()
        running.start_worker(CORES)
        return int(running.result()["evaluations"]) / (time.perf_counter() - began)


def peer(name: str) -> float:
    """Ray and Dask probe the network, so they get a namespace with nothing but loopback."""
    isolated = ["unshare", "--net", "--map-root-user", "sh", "-ec", 'ip link set lo up; exec "$@"']
    script = [sys.executable, str(Path(__file__).with_name("dispatchers.py")), name, str(CORES)]
    quiet = os.environ | {"RAY_USAGE_STATS_ENABLED": "0", "OPENBLAS_NUM_THREADS": "1"}
    done = subprocess.run(
        [*isolated, "sh", *script], env=quiet, capture_output=True, text=True, check=False
    )
    if done.returncode != 0:
        sys.exit(f"{name} failed:\n{done.stderr}")
    return float(done.stdout.split()[-1])


def xargs(count: int) -> float:
    began = time.perf_counter()
    command = ["xargs", f"-P{CORES}", "-n1", "/bin/echo"]
    subprocess.run(command, input=b"1\n" * count, stdout=subprocess.DEVNULL, check=True)
    return count / (time.perf_counter() - began)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--against", type=Path, help="another gass binary, in place of the peers")
    other = parser.parse_args().against
    kinds = {
        "gass, builtin": partial(ours, 'builtin = "sphere"', 400_000),
        "gass, python": partial(ours, 'python = "model.py:sphere"', 100_000),
        "gass, command": partial(ours, 'command = ["/bin/echo", "1"]', 8000),
    }
    cases: dict[str, Callable[[], float]] = {}
    if other:
        for kind, measure in kinds.items():
            cases |= {kind: measure, f"{kind}, other": partial(measure, other.resolve())}
        pairs = [(kind, f"{kind}, other") for kind in kinds]
    else:
        cases = {**kinds, "xargs": partial(xargs, 8000)}
        cases |= {name: partial(peer, name) for name in PEERS}
        pairs = [(kind, name) for kind in ("gass, builtin", "gass, python") for name in PEERS]
        pairs.append(("gass, command", "xargs"))
    # Taking turns spreads any drift of the machine over all of them.
    turns = [{name: measure() for name, measure in cases.items()} for _ in range(REPEATS)]
    rates = {name: statistics.median(turn[name] for turn in turns) for name in cases}
    print(f"Evaluations a second on {CORES} slots: the median of {REPEATS}, and the range")
    for name, rate in rates.items():
        each = [turn[name] for turn in turns]
        print(f"{name:22} {rate:9,.0f}   {min(each):,.0f} to {max(each):,.0f}")
    for left, right in pairs:
        print(f"{left} / {right}: {rates[left] / rates[right]:.2f}")


if __name__ == "__main__":
    main()
