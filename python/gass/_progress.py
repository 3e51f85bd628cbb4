"""Shows a run's log, and below it one line that is kept up to date."""

from __future__ import annotations

import shutil
import sys
import time
from typing import Any

BAR = 16
# Where a line cannot be drawn again, one is printed every so many seconds.
PLAIN_GAP = 30.0


class Progress:
    def __init__(self, is_wanted: bool) -> None:
        self.is_wanted = is_wanted
        self.is_notebook = "ipykernel" in sys.modules
        self.redraws = self.is_notebook or (sys.stderr is not None and sys.stderr.isatty())
        self.line = self.shown = ""
        self.printed_at = time.monotonic()

    def show(self, entry: dict[str, Any]) -> None:
        """Warnings are shown even if the progress is not wanted."""
        if "share" in entry:
            done = round(BAR * entry["share"])
            bar = f"[{'#' * done}{'.' * (BAR - done)}] " if entry["share"] else ""
            self.line = bar + entry["message"] if self.is_wanted else ""
        elif entry["level"] == "WARN":
            self.say(f"warning: {entry['message']}")
        elif self.is_wanted:
            self.say(entry["message"])
        if self.redraws:
            width = sys.maxsize if self.is_notebook else shutil.get_terminal_size().columns - 1
            self.draw(self.line[:width])
        elif self.line and time.monotonic() > self.printed_at + PLAIN_GAP:
            self.say(self.line)
            self.printed_at = time.monotonic()

    def draw(self, line: str) -> None:
        if line != self.shown:
            # A notebook shows standard error as an alarm.
            stream = sys.stdout if self.is_notebook else sys.stderr
            print(
                "\r" + line.ljust(len(self.shown)),
                end="" if line else "\r",
                file=stream,
                flush=True,
            )
            self.shown = line

    def say(self, text: str) -> None:
        self.draw("")
        is_calm = self.is_notebook and not text.startswith("warning: ")
        print(text, file=sys.stdout if is_calm else sys.stderr, flush=True)

    def end(self) -> None:
        """Leaves the last state, without the slots and the time that are left."""
        self.draw("")
        if self.line:
            parts = self.line.split(", ")
            passing = ("slots busy", "waiting for", " left")
            self.say(", ".join(own for own in parts if not any(word in own for word in passing)))
