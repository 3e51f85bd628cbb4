"""Time and memory for each evaluation that gives 10,000 numbers, as the run grows."""

import time

from bench.harness.cluster import CORES, cluster, peak_megabytes

MODEL = """WAVE = [index % 16 / 2 for index in range(10_000)]
def run(params):
    return {"wave": WAVE, "miss": sum(x * x for x in params["x"])}
"""
STUDY = """minimize = "miss + rms(wave)"
variables.x = {{ min = -5, max = 5, size = 10 }}
objective.python = "model.py:run"
algorithm = {{ name = "gass", population = 100 }}
stop.evaluations = {}
"""


def main() -> None:
    print("| Evaluations | Time for each | Coordinator's memory | Worker's memory | run.db |")
    for evaluations in (1000, 10_000):
        with cluster() as running:
            (running.directory / "model.py").write_text(MODEL)
            running.start_coordinator(STUDY.format(evaluations))
            began = time.perf_counter()
            running.start_worker(CORES)
            worker = 0.0
            while running.processes[-1].poll() is None:
                try:
                    worker = peak_megabytes(running.processes[-1].pid)
                except IndexError:  # it has just ended
                    break
                time.sleep(0.05)
            running.result()
            each = 1000 * (time.perf_counter() - began) / evaluations
            stored = (running.directory / "study.run" / "run.db").stat().st_size / 1e6
            memory = peak_megabytes(running.coordinator.pid)
            cells = [f"{evaluations:,}", f"{each:.1f} ms"]
            cells += [f"{size:.0f} MB" for size in (memory, worker, stored)]
            print("|", " | ".join(cells), "|", flush=True)


if __name__ == "__main__":
    main()
