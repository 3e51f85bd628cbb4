"""What a run's length does to speed, memory, resuming, the export and the report."""

import os
import subprocess
import time

from bench.harness.cluster import CORES, Cluster, cluster, peak_megabytes, study
from bench.harness.product import binary


def timed(running: Cluster, *arguments: str) -> tuple[float, float]:
    """A command's seconds and peak megabytes."""
    began = time.perf_counter()
    process = subprocess.Popen(
        [binary(), *arguments], cwd=running.directory, stdout=subprocess.PIPE
    )
    assert process.stdout
    megabytes = 0.0
    # The kernel's own figure would include this interpreter, from before the exec.
    while os.read(process.stdout.fileno(), 1 << 20):
        try:
            megabytes = peak_megabytes(process.pid) if arguments[0] == "export" else 0.0
        except IndexError:  # it has just ended
            pass
    if process.wait() != 0:
        raise RuntimeError(f"gass {arguments[0]} failed")
    return time.perf_counter() - began, megabytes


def measure(name: str, evaluations: int) -> str:
    def text(budget: int) -> str:
        return study('builtin = "pinter"', 1000, f"evaluations = {budget}", name=name)

    with cluster() as running:
        running.start_coordinator(text(evaluations))
        began = time.perf_counter()
        running.start_worker(CORES)
        assert running.result()["evaluations"] == evaluations
        each = (time.perf_counter() - began) / evaluations
        memory = peak_megabytes(running.coordinator.pid)
        running.stop()

        began = time.perf_counter()
        running.start_coordinator(text(evaluations + 1))
        running.start_worker(CORES)
        running.result()
        resume = time.perf_counter() - began

        export, export_memory = timed(running, "export", "study.run")
        report, _ = timed(running, "report", "study.run")
        size = (running.directory / "study.run" / "run.db").stat().st_size / 1e6
    return (
        f"{each * 1e6:5.1f} µs each, {memory:3.0f} MB; resume {resume:.2f} s; "
        f"export {export:.1f} s in {export_memory:.0f} MB; report {report:.2f} s; "
        f"run.db {size:.0f} MB"
    )


def main() -> None:
    for name in ["gass", "auto"]:
        for evaluations in [100_000, 1_000_000]:
            print(f"{name} {evaluations:9,}: {measure(name, evaluations)}", flush=True)


if __name__ == "__main__":
    main()
