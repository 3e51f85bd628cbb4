"""What a large shipped file costs each evaluation, and how often a host fetches it."""

import argparse
import os
import statistics
from pathlib import Path

from bench.harness.cluster import cluster, study

# The simulator does nothing, so all of the time is overhead.
COMMAND = 'command = ["/bin/echo", "{{x[0]}}"]'
WORKERS = 2


def bytes_read(pid: int) -> int:
    return int(Path(f"/proc/{pid}/io").read_text().split()[1])


def measure(key: str | None, megabytes: int, evaluations: int) -> tuple[float, float]:
    """Seconds for each evaluation once all is fetched, and how often the file was sent."""
    with cluster() as running:
        if key:
            with (running.directory / "mesh").open("wb") as mesh:
                mesh.writelines([os.urandom(10**6)] * megabytes)
        objective = COMMAND + (f'\n{key} = ["mesh"]' if key else "")
        population = min(100, evaluations // 2)
        running.start_coordinator(study(objective, population, f"evaluations = {evaluations}", 1))
        os.sync()
        before = bytes_read(running.coordinator.pid)
        for _ in range(WORKERS):
            running.start_worker(1, GASS_WORK_DIR=str(running.directory / "work"))
        running.result()
        sent = (bytes_read(running.coordinator.pid) - before) / (megabytes * 10**6)
        ends = running.round_ends()
    half = (len(ends) - 1) // 2
    return (ends[-1] - ends[half]) / (population * (len(ends) - 1 - half)), sent


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--megabytes", type=int, default=1000)
    parser.add_argument("--repeats", type=int, default=3)
    options = parser.parse_args()
    runs: dict[str | None, list[tuple[float, float]]] = {None: [], "links": []}
    for _ in range(options.repeats):
        for key, found in runs.items():
            found.append(measure(key, options.megabytes, 10_000))
    runs["files"] = [measure("files", options.megabytes, 12)]
    plain = statistics.median(seconds for seconds, _ in runs[None])
    for key, found in runs.items():
        seconds, sent = (statistics.median(column) for column in zip(*found, strict=True))
        figures = f"{1000 * seconds:.2f} ms each, {seconds / plain:.2f} times as much"
        print(f"{key or 'no file'}: {figures}, sent {sent:.1f} times to {WORKERS} workers")


if __name__ == "__main__":
    main()
