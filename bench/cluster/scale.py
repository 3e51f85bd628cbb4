"""How busy 1 to 1,000 workers stay, each a process with one slot and its own TLS connection."""

import argparse
import os
import resource
import subprocess
import sys
from pathlib import Path

from bench.harness.cluster import SLEEPER, Cluster, cluster, peak_megabytes, study

NAP = 2.0
ROUNDS = 4


def add_delay(running: Cluster, round_trip: float) -> None:
    script = Path(__file__).with_name("delay.py").resolve()
    arguments = [running.address.split(":")[1], str(round_trip / 2)]
    relay = running.spawn([sys.executable, script, *arguments], stdout=subprocess.PIPE)
    assert relay.stdout
    running.address = f"127.0.0.1:{int(relay.stdout.readline())}"


def processor_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def measure(workers: int, round_trip: float, objective: str) -> str:
    population = max(workers, 4)
    rounds = ROUNDS if workers > 1 else 1
    with cluster(tls=True) as running:
        running.start_coordinator(study(objective, population, 'time = "1h"'))
        if round_trip:
            add_delay(running, round_trip)
        for _ in range(workers):
            running.start_worker(1, NAP=str(NAP))
        seconds = running.steady_round_seconds(workers, rounds, pause=1.0)
        pid = running.coordinator.pid
        before = processor_seconds(pid), len(running.round_ends())
        if workers >= 1000:
            running.steady_round_seconds(workers, 1, pause=1.0)
        more = (len(running.round_ends()) - before[1]) * population
        cost = f"{(processor_seconds(pid) - before[0]) / more * 1e6:.0f} µs" if more else "-"
        busy = population * NAP / (workers * seconds)
        return f"{busy:7.1%} {peak_megabytes(pid):6.0f} MB {cost:>8}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--workers", type=int, nargs="+", default=[1, 8, 64, 256, 1000])
    parser.add_argument("--delays", type=int, nargs="+", default=[0, 20], help="round trips, ms")
    parser.add_argument("--command", action="store_true", help="start `sleep` for each evaluation")
    options = parser.parse_args()
    objective = f'command = "sleep {NAP}; echo $GASS_SEED"' if options.command else SLEEPER
    _, most_files = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (min(most_files, 8192), most_files))
    print("workers  delay    busy  coordinator's memory, and processor time for each evaluation")
    for delay in options.delays:
        for workers in options.workers:
            figures = measure(workers, delay / 1000, objective)
            print(f"{workers:7} {delay:3} ms {figures}", flush=True)


if __name__ == "__main__":
    main()
