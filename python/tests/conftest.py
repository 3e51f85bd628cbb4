"""The tests run against an installed `gass`, which tests/e2e/usage/python.rs lays out."""

import os
import signal
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest
from gass._command import program

ROOT = Path(__file__).resolve().parents[2]
BOX = {"x": {"min": -5, "max": 5}, "y": {"min": -5, "max": 5}}


@pytest.fixture(autouse=True)
def sandbox(tmp_path, monkeypatch):
    for name in ["work", "tmp"]:
        (tmp_path / name).mkdir()
    monkeypatch.chdir(tmp_path / "work")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "tmp"))
    monkeypatch.setenv("TMPDIR", str(tmp_path / "tmp"))
    monkeypatch.setenv("GASS_SLOTS", "2")


def bowl():
    """A closure, so that the workers need not import the tests."""
    return lambda params: (params["x"] - 1) ** 2 + (params["y"] + 2) ** 2


def command(*arguments):
    return subprocess.run([program(), *arguments], check=True, capture_output=True).stdout.decode()


def start_script(text, name="script.py", **environment):
    Path(name).write_text(text)
    return subprocess.Popen(
        [sys.executable, name],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        env={**os.environ, **environment},
        start_new_session=True,
        # A shell's background job ignores Ctrl-C, and so would its children.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # noqa: PLW1509
    )


def run_script(text, name="script.py", **environment):
    process = start_script(text, name, **environment)
    output, _ = process.communicate(timeout=180)
    assert process.returncode == 0, output
    return output


def wait_until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)
