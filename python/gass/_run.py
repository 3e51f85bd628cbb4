"""Reads a stored run."""

from __future__ import annotations

import csv
import html
import io
import json
import os
import tempfile
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from . import _result
from ._command import output_of
from ._errors import StudyError
from ._result import Design, Result
from ._study import PathLike, plain

if TYPE_CHECKING:
    import pandas

# The export puts an apostrophe before text that a spreadsheet would run.
GUARDED = r"^'(?=[\t\r]|\s*[=+\-@])"


def load(path: PathLike) -> Run:
    """Opens a run's directory, live or finished, from Python or from the command."""
    run = Run(path)
    run.top(1)
    return run


def labelled(inputs: Mapping[str, Any]) -> dict[str, Any]:
    """With an entry for each element of a vector."""
    found = {}
    for name, own in plain(inputs, "").items():
        elements = enumerate(own) if isinstance(own, list) else [(None, own)]
        found.update({name if at is None else f"{name}[{at}]": one for at, one in elements})
    return found


class Run:
    """A stored run. Each call reads it as it is then. In a notebook, it shows its report."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(os.path.abspath(path))

    def __repr__(self) -> str:
        return f"gass.load({str(self.path)!r})"

    def _json(self, command: str, *flags: str) -> Any:
        with output_of(command, str(self.path), "--json", *flags) as output:
            return json.load(output)

    def status(self) -> dict[str, Any]:
        """What `gass status --json` prints: the result, the `state`, `warnings` and `workers`."""
        return dict(self._json("status"))

    @property
    def result(self) -> Result:
        """As `minimize` returns it."""
        return _result.result(self.status(), self)

    @property
    def best(self) -> Design | None:
        """None if nothing is feasible, and with several goals."""
        return next((own for own in self.top(1) if not own.goals), None)

    @property
    def front(self) -> list[Design]:
        """In the order of the first goal. Empty with one goal."""
        return [own for own in map(_result.design, self._json("best")) if own.goals]

    def top(self, count: int = 5) -> list[Design]:
        """The best feasible designs, or so many that are spread along the front."""
        return [_result.design(own) for own in self._json("best", f"--top={count}")]

    def predict(self, points: Any = None, /, **inputs: Any) -> Any:
        """What the outputs would be, without simulating: `value`, `low` and `high` of each, or None.

        Inputs are keywords or a dict, and the others are the best design's. A list of dicts or a
        DataFrame gives a list. With cases, `case` names one, unless that is a variable in the dict.
        """
        flags = [f"--case={inputs.pop('case')}"] if "case" in inputs else []
        if points is None or isinstance(points, Mapping):
            inputs = {**(points or {}), **inputs}
        words = [f"{label}={own}" for label, own in labelled(inputs).items()]
        if points is None or isinstance(points, Mapping):
            return self._json("predict", *flags, "--", *words)
        listed = points.to_dict("records") if hasattr(points, "to_dict") else points
        rows = list(map(labelled, listed))
        if not rows:
            return []
        if any(row.keys() != rows[0].keys() for row in rows):
            raise StudyError("every point must set the same variables")
        with tempfile.NamedTemporaryFile("w", encoding="utf-8", newline="", suffix=".csv") as file:
            writer = csv.DictWriter(file, list(rows[0]))
            writer.writeheader()
            writer.writerows(rows)
            file.flush()
            return self._json("predict", f"--points={file.name}", *flags, "--", *words)

    def _rows(self, *flags: str) -> Iterator[dict[str, Any]]:
        with output_of("export", str(self.path), "--format=jsonl", *flags) as output:
            yield from map(json.loads, output)

    @property
    def history(self) -> list[dict[str, Any]]:
        """Each finished evaluation as `gass export --format jsonl` gives it, in id order."""
        return list(self._rows())

    @property
    def simulations(self) -> list[dict[str, Any]]:
        """The same for each simulation, with its `case` and its `level`."""
        return list(self._rows("--simulations"))

    def series(self, name: str) -> dict[int, Any]:
        """The output `name` of each evaluation that has it, by id: a list, or else a number."""
        found, names = {}, set[str]()
        for row in self._rows():
            names.update(row["outputs"])
            if name in row["outputs"]:
                found[row["id"]] = row["outputs"][name]
        if not found:
            raise KeyError(f"no evaluation has the output {name!r}, only {sorted(names)}")
        return found

    def dataframe(self) -> pandas.DataFrame:
        """A row for each evaluation, with the columns of the CSV export. It needs pandas."""
        import pandas

        with output_of("export", str(self.path)) as output:
            table = output.read()
        # A choice such as "1" or "NA" is text, which the CSV alone cannot show.
        texts = {"error", "worker", "source"}
        first: dict[str, Any] = next((row["params"] for row in self._rows()), {})
        for name, value in first.items():
            elements = enumerate(value) if isinstance(value, list) else [(None, value)]
            for index, element in elements:
                label = name if index is None else f"{name}[{index}]"
                is_taken = label in ("id", "iteration", "status", "value", "seconds")
                if isinstance(element, str):
                    texts.add(f"params.{label}" if is_taken else label)
        # From 3.1 on it always reads numbers exactly, and warns of this option.
        is_exact = tuple(map(int, pandas.__version__.split(".")[:2])) >= (3, 1)
        frame = pandas.read_csv(
            io.BytesIO(table),
            dtype=dict.fromkeys(texts, str),
            keep_default_na=False,
            na_values=[""],
            low_memory=False,
            **({} if is_exact else {"float_precision": "round_trip"}),
        )
        for name in texts.intersection(frame.columns):
            frame[name] = frame[name].str.replace(GUARDED, "", regex=True)
        return frame

    def report(self, path: PathLike | None = None) -> str:
        """The report as HTML, which is also written to `path` if that is given."""
        with output_of("report", str(self.path), "--output=-") as output:
            page = output.read()
        if path is not None:
            Path(path).write_bytes(page)
        return page.decode()

    def _repr_html_(self) -> str:
        # A frame keeps the report's styles from the notebook's.
        style = "width: 100%; height: 40em; border: 0; resize: vertical"
        page = html.escape(self.report())
        return f'<iframe title="gass report" sandbox style="{style}" srcdoc="{page}"></iframe>'
