"""How busy 32 slots stay when run times are log-normal, beside the best that a barrier allows."""

import heapq

from bench.harness.cluster import cluster, study

SLOTS = 32
MODEL = """import math, random, time
def nap(params, seed):
    seconds = random.Random(seed).lognormvariate(math.log(0.2), 0.75)
    time.sleep(seconds)
    return seconds
"""


def in_order(times: list[float]) -> float:
    """A round's length if each evaluation goes to the first free slot, at no cost."""
    slots = [0.0] * SLOTS
    for time in times:
        heapq.heapreplace(slots, slots[0] + time)
    return max(slots)


def measure(population: int, rounds: int) -> str:
    with cluster() as running:
        (running.directory / "model.py").write_text(MODEL)
        text = study('python = "model.py:nap"', population, f"iterations = {rounds + 1}")
        running.start_coordinator(text)
        running.start_worker(SLOTS)
        running.result()
        ends = running.round_ends()
        values = [value for (value,) in running.query("SELECT value FROM designs ORDER BY id")]
    # The first round pays for starting Python.
    each = [values[population * k : population * (k + 1)] for k in range(1, rounds + 1)]
    work = sum(map(sum, each)) / SLOTS
    lengths = [
        ends[-1] - ends[0],
        sum(map(in_order, each)),
        sum(max(max(times), sum(times) / SLOTS) for times in each),
    ]
    return "".join(f"{work / length:14.1%}" for length in lengths)


def main() -> None:
    print("population          gass   no overhead  times foreseen")
    for population, rounds in [(32, 20), (128, 12)]:
        print(f"{population:10}{measure(population, rounds)}", flush=True)


if __name__ == "__main__":
    main()
