"""What one worker that is 20 times slower does to 15 quick ones, with a population of 64."""

from bench.harness.cluster import SLEEPER, cluster, study

NAP = 0.2
ROUNDS = 8


def round_seconds(naps: list[float], option: str = "") -> float:
    with cluster() as running:
        running.start_coordinator(study(f"{SLEEPER}\n{option}", 64, 'time = "1h"'))
        for nap in naps:
            running.start_worker(1, NAP=str(nap))
        return running.steady_round_seconds(len(naps), ROUNDS, pause=0.5)


def main() -> None:
    quick, mixed = [NAP] * 15, [20 * NAP] + [NAP] * 15
    alone = round_seconds(quick)
    print(f"15 quick workers: {alone:.2f} s a round")
    for option in ["rerun_stragglers = true", "rerun_stragglers = false"]:
        seconds = round_seconds(mixed, option)
        print(f"with the slow one, {option}: {seconds:.2f} s, {seconds / alone:.2f} times that")


if __name__ == "__main__":
    main()
