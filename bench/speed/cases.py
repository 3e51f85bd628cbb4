"""What 1,000 cases do to the coordinator's time and memory, the export and the report."""

import argparse
import os
from pathlib import Path

from bench.harness.cluster import cluster, peak_megabytes
from bench.speed.growth import timed

MODEL = """
def simulate(params):
    x, drift = params["x"], params["drift"] / 40
    load = 1 + params["load"] / 25
    stress = sum(load * (1 + drift * i) / (own + drift) ** 2 for i, own in enumerate(x))
    return {"value": sum(x), "stress": stress, "sag": load / x[0] + (1 - drift) / x[3]}
"""
STUDY = """minimize = "value"
variables.x = {{ min = 1, max = 10, size = 4 }}
cases = {{ drift = {drifts}, load = {loads} }}
constraints = {{ strong = "stress <= 1", stiff = "sag <= 0.8" }}
objective.python = "model.py:simulate"
algorithm.all_cases = {all_cases}
stop.evaluations = {designs}
"""


def processor_seconds(pid: int) -> float:
    fields = Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()
    return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")


def measure(designs: int, all_cases: str, report: Path) -> str:
    lists = {"drifts": list(range(40)), "loads": list(range(25))}
    with cluster() as running:
        (running.directory / "model.py").write_text(MODEL)
        running.start_coordinator(STUDY.format(**lists, all_cases=all_cases, designs=designs))
        running.start_worker(1)
        simulations, pid = running.result()["simulations"], running.coordinator.pid
        each, memory = processor_seconds(pid) / simulations, peak_megabytes(pid)
        running.stop()
        export, _ = timed(running, "export", "study.run", "--simulations")
        page, _ = timed(running, "report", "study.run", "--output", str(report.resolve()))
    return (
        f"| {designs:,} | {all_cases} | {simulations:,} | {each * 1e6:.0f} µs | {memory:.0f} MB "
        f"| {export:.1f} s | {page:.1f} s |"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--report", type=Path, default=Path(os.devnull), help="keeps the last")
    report = parser.parse_args().report
    print("| Designs | `all_cases` | Simulations | For each | Memory | Export | Report |")
    print("|" + " --- |" * 7)
    for all_cases in ("true", "false"):
        for designs in (100, 1000):
            print(measure(designs, all_cases, report), flush=True)


if __name__ == "__main__":
    main()
