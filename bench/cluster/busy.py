"""Real processes with log-normal run times: busy slots, and the wall time to a target."""

import argparse
import resource

from bench.harness.cluster import SLEEPER, cluster, peak_megabytes, wait_until

SIGMA = "0.75"


def study(algorithm: str, stop: str, seed: int = 1) -> str:
    return f"""direction = "maximize"
seed = {seed}
variables.x = {{ min = -5, max = 5, size = 10 }}
objective.{SLEEPER}
algorithm.{algorithm}
stop.{stop}
"""


def busy(workers: int, slots: int, nap: float, each: int) -> str:
    """From two mean times after the last worker has joined, to the last evaluation's start."""
    with cluster(tls=True) as running:
        budget = f"evaluations = {workers * slots * each}"
        running.start_coordinator(study("asynchronous = true", budget))
        for _ in range(workers):
            running.start_worker(slots, NAP=str(nap), SIGMA=SIGMA)
        wait_until(lambda: running.log().count(" joined ") >= workers, pause=0.2)
        ((joined,),) = running.query("SELECT ifnull(max(finished), 0) FROM simulations")
        running.result()
        memory = peak_megabytes(running.coordinator.pid)
        spans = running.query("SELECT finished - seconds, finished FROM simulations")
    first, last = joined + 2 * nap, max(start for start, _ in spans)
    work = sum(max(0, min(end, last) - max(start, first)) for start, end in spans)
    share = work / (workers * slots * (last - first))
    figures = f"{share:.1%} busy over {last - first:.0f} s, {memory:.0f} MB"
    return f"{workers} workers of {slots} slots, {nap} s each: {figures}"


def seconds_to_target(algorithm: str, seed: int) -> float:
    with cluster() as running:
        running.start_coordinator(study(algorithm, "target = -1e-8", seed))
        running.start_worker(32, NAP="0.25", SIGMA=SIGMA)
        running.result()
        ((seconds,),) = running.query("SELECT min(finished) FROM simulations WHERE value >= -1e-8")
    return float(seconds)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=5, help="for the time to the target")
    options = parser.parse_args()
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 8192), most_files))
    print(busy(workers=4, slots=8, nap=0.5, each=40), flush=True)
    print(busy(workers=1000, slots=1, nap=2.0, each=30), flush=True)
    for algorithm in ["asynchronous = true", "population = 32"]:
        times = [seconds_to_target(algorithm, seed) for seed in range(1, options.seeds + 1)]
        print(f"{algorithm}: to the target in", *(f"{time:.1f}" for time in times), "s", flush=True)


if __name__ == "__main__":
    main()
