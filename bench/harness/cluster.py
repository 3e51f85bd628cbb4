"""A coordinator and its workers as real processes on loopback, for the speed benchmarks."""

import json
import os
import sqlite3
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from bench.harness.product import binary, gass

CORES = len(os.sched_getaffinity(0))

SLEEPER = 'server = ["./sleeper"]'


def study(objective: str, population: int, stop: str, size: int = 50, name: str = "gass") -> str:
    return f"""direction = "maximize"
variables.x = {{ min = -5, max = 5, size = {size} }}
algorithm = {{ name = "{name}", population = {population} }}
[objective]
{objective}
[stop]
{stop}
"""


def wait_until(condition: Callable[[], bool], pause: float = 0.01) -> None:
    deadline = time.monotonic() + 600
    while not condition():
        if time.monotonic() > deadline:
            raise TimeoutError("the cluster makes no progress")
        time.sleep(pause)


def peak_megabytes(pid: int) -> float:
    """Of a process that still runs."""
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 1024


class Cluster:
    def __init__(self, directory: Path, tls: bool, program: Path) -> None:
        self.program = program
        self.directory = directory
        self.processes: list[subprocess.Popen[bytes]] = []
        self.security = ["--tls", str(directory / "keys")] if tls else []
        self.address = ""
        if tls:
            gass("keygen", directory / "keys")

    def spawn(self, command: list[str | Path], **options: Any) -> subprocess.Popen[bytes]:
        self.processes.append(subprocess.Popen(command, cwd=self.directory, **options))
        return self.processes[-1]

    def start_coordinator(self, text: str) -> None:
        """It stays up after the run, so that its memory can be read."""
        (self.directory / "study.toml").write_text(text)
        if SLEEPER in text:
            source = Path(__file__).with_name("sleeper.c")
            sleeper = self.directory / "sleeper"
            subprocess.run(["cc", "-O2", "-o", sleeper, source, "-lm"], check=True)
        flags = ["--listen", "127.0.0.1:0", "--json", "--linger", "1h", *self.security]
        with (self.directory / "log").open("w") as log:
            command: list[str | Path] = [self.program, "coordinator", "study.toml", *flags]
            self.coordinator = self.spawn(command, stdout=subprocess.PIPE, stderr=log)
        wait_until(lambda: "listening on " in self.log(), pause=0.001)
        self.address = self.log().split("listening on ")[1].split()[0]

    def start_worker(self, slots: int, **environment: str) -> None:
        flags = ["--connect", self.address, "--slots", str(slots), *self.security]
        path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
        variables = os.environ | {"PATH": path, "GASS_LOG": "error"} | environment
        self.spawn([self.program, "worker", *flags], env=variables)

    def log(self) -> str:
        text = (self.directory / "log").read_text()
        if self.coordinator.poll() is not None:
            raise RuntimeError(f"the coordinator has ended:\n{text}")
        return text

    def result(self) -> dict[str, Any]:
        """Waits for the end of the run."""
        assert self.coordinator.stdout
        result: dict[str, Any] = json.loads(self.coordinator.stdout.readline() or self.log())
        if result["failed"]:
            raise RuntimeError(f"evaluations failed:\n{self.log()}")
        return result

    def query(self, sql: str) -> list[Any]:
        with closing(sqlite3.connect(self.directory / "study.run" / "run.db")) as store:
            return store.execute(sql).fetchall()

    def round_ends(self) -> list[float]:
        """When each whole round's last result came, in seconds of the run."""
        rows = self.query(
            """SELECT max(finished) FROM rounds
               JOIN simulations ON id >= first_id AND id < first_id + count
               GROUP BY iteration HAVING count(*) = count ORDER BY iteration"""
        )
        return [end for (end,) in rows]

    def steady_round_seconds(self, workers: int, rounds: int, pause: float) -> float:
        """The mean time of so many rounds, once every worker has had one to start up in."""
        wait_until(lambda: self.log().count(" joined ") >= workers)
        first = len(self.round_ends()) + 1
        wait_until(lambda: len(self.round_ends()) > first + rounds, pause)
        ends = self.round_ends()
        return (ends[first + rounds] - ends[first]) / rounds

    def stop(self) -> None:
        for process in self.processes:
            process.terminate()
        for process in self.processes:
            process.wait()
        self.processes.clear()


@contextmanager
def cluster(tls: bool = False, program: Path | None = None) -> Iterator[Cluster]:
    with tempfile.TemporaryDirectory() as directory:
        running = Cluster(Path(directory), tls, program or binary())
        try:
            yield running
        finally:
            running.stop()
