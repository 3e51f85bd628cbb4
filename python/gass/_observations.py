"""Measurements in memory, from NumPy or pandas, as the lists that a study file would have."""

from __future__ import annotations

import datetime
import math
from collections.abc import Mapping
from typing import Any

from . import _adapter
from ._errors import StudyError

SECONDS_IN = {"ms": 0.001, "s": 1, "min": 60, "h": 3600, "d": 86_400}
SECONDS_IN.update(seconds=1, minutes=60, hours=3600, days=86_400)


def in_python(value: Any) -> Any:
    """An array as a list, and a scalar of NumPy or pandas as Python's own."""
    kind = _adapter.kind_of(value)
    if kind in ("M", "m") and type(value).__module__.startswith("numpy"):
        # In a finer unit, NumPy would give bare integers.
        value = value.astype(f"{kind}8[us]")
    if type(value).__name__ == "Period":
        return value.start_time
    return value.tolist() if hasattr(value, "tolist") else value


def listed(observations: Any) -> Any:
    """What has the wrong type is passed on, for the study's own checks."""
    if not isinstance(observations, Mapping):
        return observations
    return {name: entries(own, f"observations.{name}") for name, own in observations.items()}


def entries(given: Any, key: str) -> Any:
    if isinstance(given, (list, tuple)):
        return [entries(own, f"{key}[{index}]") for index, own in enumerate(given)]
    if not isinstance(given, Mapping) or given.get("value") is None:
        return given
    values, at = column(given["value"], f"{key}.value"), given.get("at")
    entry = {**given, "value": with_gaps(values)}
    if given.get("sigma") is not None:
        entry["sigma"] = beside(values, given["sigma"], f"{key}.sigma")
    if at is None:
        check_order(values, f"{key}.value")
    elif isinstance(at, Mapping):
        positions = index_of(values, key) if at.get("value") is None else at["value"]
        if positions is not None:
            entry["at"] = in_unit({**at, "value": beside(values, positions, f"{key}.at.value")})
            drop_empty_rows(entry, key)
    return entry


def column(value: Any, key: str) -> Any:
    shape: tuple[int, ...] = getattr(value, "shape", ())
    if len(shape) != 2:
        return value
    if shape[1] != 1:
        raise StudyError(f"{key}: expected one column, not {shape[1]}; give each its own entry")
    return getattr(value, "iloc", value)[:, 0]


def with_gaps(value: Any) -> Any:
    value = in_python(value)
    if isinstance(value, (list, tuple)):
        return [with_gaps(own) for own in value]
    return math.nan if _adapter.is_missing(value) else value


def beside(values: Any, other: Any, key: str) -> Any:
    """A column that goes with the values, row by row."""
    other = column(other, key)
    if hasattr(values, "iloc") and hasattr(other, "iloc"):
        own, theirs = values.index, other.index
        if not own.equals(theirs) and set(own) == set(theirs):
            raise StudyError(
                f"{key}: its index is that of `value` in another order, but rows are matched by "
                "position; put both in one order"
            )
    return with_gaps(other)


def has_positions(index: Any) -> bool:
    """Whole numbers without a name are only the labels that rows had before sorting or filtering."""
    kind = _adapter.kind_of(index)
    is_named = index.name is not None and kind in ("i", "u")
    return _adapter.is_of_times(index) or kind == "f" or is_named


def check_order(values: Any, key: str) -> None:
    index = values.index if hasattr(values, "iloc") else None
    if index is not None and has_positions(index) and not index.is_monotonic_increasing:
        raise StudyError(
            f"{key}: its index is out of order, but without `at` rows are matched by position. "
            'To match by the index, add "at": {"output": "time"} with the output that has the '
            "simulated positions. Or give `.sort_index()`, or `.to_numpy()` to keep this order"
        )


def index_of(values: Any, key: str) -> Any:
    if not hasattr(values, "iloc"):
        return None
    if values.index.nlevels > 1:
        raise StudyError(f"{key}.value: its index has several levels, so `at` needs a `value`")
    if values.index.name is None and list(values.index) == list(range(len(values))):
        raise StudyError(f"{key}.value: its index only counts the rows, so `at` needs a `value`")
    return values.index


def in_unit(at: dict[str, Any]) -> dict[str, Any]:
    """Durations and times of day are seconds, or that `unit`, as they are in a file."""
    positions = at["value"] if isinstance(at["value"], list) else [at["value"]]
    if not any(isinstance(own, (datetime.timedelta, datetime.time)) for own in positions):
        return at
    unit = SECONDS_IN.get(str(at.get("unit")))
    seconds = map(_adapter.in_seconds, positions)
    numbers = [own / (unit or 1) if isinstance(own, float) else own for own in seconds]
    return {**at, "value": numbers, "unit": None if unit else at.get("unit")}


def drop_empty_rows(entry: dict[str, Any], key: str) -> None:
    """A gap needs no position."""
    values, positions = entry["value"], entry["at"]["value"]
    if not (isinstance(values, list) and isinstance(positions, list)):
        return
    if len(values) != len(positions):
        return
    is_kept = [not is_nan(own) for own in positions]
    for row, value in enumerate(values):
        if not is_kept[row] and not is_nan(value):
            raise StudyError(f"{key}.at.value[{row}]: the value {value} has no position")
    for table, name in [(entry, "value"), (entry, "sigma"), (entry["at"], "value")]:
        if isinstance(table.get(name), list) and len(table[name]) == len(is_kept):
            table[name] = [own for own, keep in zip(table[name], is_kept) if keep]


def is_nan(value: Any) -> bool:
    return isinstance(value, float) and math.isnan(value)
