"""Runs the `gass` command, and turns its log into messages and exceptions."""

from __future__ import annotations

import functools
import importlib.metadata
import json
import os
import re
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from ._errors import Error, ObjectiveError, StudyError

ERRORS = {2: StudyError, 3: ObjectiveError}
# In the environment, these would overrule what the caller has asked for.
OVERRULING = ["SEED", "FRESH", "AMEND", "SAME_SIMULATOR", "LAUNCH"]
TERMS = {
    "`failures` under [stop]": "`failures=`",
    "`gass export`": "the run's `history`",
    "--amend --same-simulator": "amend=True, same_simulator=True",
    "--same-simulator": "same_simulator=True",
    "--amend": "amend=True",
    "--fresh": "fresh=True",
    "--insecure": "insecure=True",
    "--out": "`out`",
}


@functools.cache
def program() -> str:
    """The command of this very wheel, whether or not its environment is active."""
    home = Path(__file__).parents[1]
    # `pip install --target` puts it here.
    places = [home / "bin" / "gass"]
    for wheel in importlib.metadata.distributions(name="gass", path=[str(home)]):
        places += [Path(own.locate()) for own in wheel.files or [] if own.name == "gass"]
    for place in [*places, Path(sys.executable).with_name("gass")]:
        if place.is_file():
            return os.path.normpath(place)
    raise Error("the command `gass` is missing from this installation; install the wheel again")


def start(arguments: list[str], **streams: Any) -> subprocess.Popen[bytes]:
    environment = {**os.environ, "GASS_PYTHON": sys.executable}
    for name in OVERRULING:
        environment.pop(f"GASS_{name}", None)
    command = [program(), "--log-format=package", *arguments]
    return subprocess.Popen(command, env=environment, **streams)


@contextmanager
def output_of(*arguments: str) -> Iterator[IO[bytes]]:
    """Of a command that only reads. If it fails, its error replaces that of reading the output."""
    with tempfile.TemporaryFile() as log:
        streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": log}
        with start(list(arguments), **streams) as process:
            assert process.stdout
            try:
                yield process.stdout
            finally:
                process.stdout.close()
                if process.wait() != 0:
                    log.seek(0)
                    lines = [entry(line)["message"] for line in log]
                    raise failure(process.returncode, "\n".join(lines)) from None


def entry(line: bytes) -> dict[str, Any]:
    """A line of the log, with its `level` and `message`. The flags' own errors are plain text."""
    text = line.decode(errors="replace").rstrip()
    try:
        found = json.loads(text)
    except ValueError:
        found = None
    if not (isinstance(found, dict) and "message" in found):
        found = {"level": "ERROR", "message": text}
    return {**found, "message": in_python_terms(found["message"])}


def in_python_terms(message: str) -> str:
    """Flags become keywords, and a traceback gets its lines back."""
    message, *frames = re.split(r' \| (?=File ")', message)
    message = re.sub("|".join(map(re.escape, TERMS)), lambda term: TERMS[term[0]], message)
    message = re.sub(
        r"the file gass_function\.pickle, the file gass_function\.py", "the function", message
    )
    if not frames:
        return message
    lines = ["  " + frame.replace(" | ", "\n    ", 1) for frame in frames]
    if "FileNotFoundError" in message:
        lines.append("The function runs in an empty directory. List what it reads under `files=`.")
    return "\n".join([message, "Traceback (most recent call last):", *lines])


def failure(code: int, message: str) -> BaseException:
    if code in (128 + signal.SIGINT, -signal.SIGINT):
        return KeyboardInterrupt()
    ended = f"gass was ended by signal {abs(code) % 128}" if not 0 < code < 128 else "gass failed"
    return ERRORS.get(code, Error)(message.strip() or ended)
