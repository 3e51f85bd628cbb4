"""Keyword arguments as the text of a study file. Rust checks what they say."""

from __future__ import annotations

import datetime
import difflib
import json
import os
from collections.abc import Collection, Mapping, Sequence
from typing import Any, TypedDict, Union

from . import _adapter, _observations
from ._errors import StudyError

Table = Mapping[str, Any]
PathLike = Union[str, "os.PathLike[str]"]
Duration = Union[str, datetime.timedelta]

# The keys that may stand alone, by the table that has them.
TABLES = {
    "objective": ["files", "links", "fail_if", "timeout", "retries", "noisy", "rerun_stragglers"],
    "algorithm": ["population", "asynchronous", "all_cases"],
    "stop": [
        "evaluations",
        "simulations",
        "cost",
        "iterations",
        "target",
        "time",
        "patience",
        "failures",
        "outage",
    ],
}


class SearchOptions(TypedDict, total=False):
    """What a search needs, with or without a run. Each is a key of the study file."""

    minimize: str | Sequence[str] | None
    maximize: str | Sequence[str] | None
    seed: int | None
    outputs: Table | None
    constraints: Table | None
    observations: Table | None
    noisy: bool | None


class StudyOptions(SearchOptions, total=False):
    """The other keys. Those of `[objective]`, `[algorithm]` and `[stop]` may stand alone."""

    title: str | None
    cases: Table | None
    explore: Table | None
    history: Table | None
    objective: Table | None
    files: Sequence[PathLike] | None
    links: Sequence[PathLike] | None
    fail_if: Sequence[str | Table] | None
    timeout: Duration | None
    retries: int | None
    rerun_stragglers: bool | None
    algorithm: str | Table | None
    population: int | None
    asynchronous: bool | None
    all_cases: bool | None
    stop: Table | None
    evaluations: int | None
    simulations: int | None
    cost: float | None
    iterations: int | None
    target: float | None
    time: Duration | None
    patience: int | None
    failures: int | None
    outage: Duration | bool | None


def refuse_unknown(options: Table, known: Collection[str]) -> None:
    for name in options:
        if name not in known:
            if name in StudyOptions.__annotations__:
                raise TypeError(f"`{name}` is for `minimize` and `maximize`; a Search has no run")
            near = difflib.get_close_matches(name, known, n=1)
            hint = f"did you mean `{near[0]}`?" if near else f"there are {', '.join(known)}"
            raise TypeError(f"there is no option `{name}`; {hint}")


def document(variables: Table, direction: str | None, options: Table) -> dict[str, Any]:
    """The study as plain dicts and lists, with each key in its table."""
    refuse_slips(variables, options.get("constraints"))
    options = {**options, "observations": _observations.listed(options.get("observations"))}
    study: dict[str, Any] = plain({"variables": variables, **options}, "")
    if isinstance(study.get("algorithm"), str):
        study["algorithm"] = {"name": study["algorithm"]}
    for name, keys in TABLES.items():
        table = study.setdefault(name, {})
        if not isinstance(table, dict):
            raise StudyError(f"{name}: expected a dict, not {table!r}")
        for key in keys:
            if key in study and key in table:
                raise StudyError(f"`{key}` is given both alone and in `{name}`")
            if key in study:
                table[key] = study.pop(key)
    if direction and "observations" in study and not {"minimize", "maximize"} & study.keys():
        study["direction"] = direction
    elif direction:
        # As a named goal, a missing `value` stops the run at the first result and keeps that.
        study.setdefault(direction, "value")
    return study


def refuse_slips(variables: Any, constraints: Any) -> None:
    """What other optimisers take, and would mean something else or nothing here."""
    if not isinstance(variables, Mapping):
        raise StudyError('variables: expected a dict by name, as in {"x": {"min": 0, "max": 1}}')
    for name, own in variables.items():
        if isinstance(own, tuple) and len(own) == 2:
            raise StudyError(
                f"variables.{name}: for a range, write {{'min': {own[0]!r}, 'max': {own[1]!r}}}; "
                "for a fixed vector, a list"
            )
        if isinstance(own, Mapping) and own.get("type") is int:
            raise StudyError(f'variables.{name}.type: write "integer"')
    formulas = constraints.values() if isinstance(constraints, Mapping) else None
    if constraints is not None and (formulas is None or any(map(callable, formulas))):
        raise StudyError(
            'constraints: expected a dict of formulas by name, as in {"stiff": "sag <= 0.005"}, '
            "where the function returns `sag` in its dict"
        )


def plain(value: Any, key: str) -> Any:
    """As TOML could hold it. An entry that is None counts as not given."""
    if isinstance(value, Mapping):
        if not all(isinstance(name, str) for name in value):
            raise StudyError(f"{key}: its keys must be strings, not {list(value)!r}")
        given = {name: own for name, own in value.items() if own is not None}
        return {name: plain(own, f"{key}.{name}" if key else name) for name, own in given.items()}
    value = _observations.in_python(value)
    if isinstance(value, datetime.timedelta):
        return f"{round(value.total_seconds() * 1000)}ms"
    if isinstance(value, datetime.date) and not _adapter.is_missing(value):
        return value.isoformat()
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, (list, tuple, range)):
        return [plain(own, f"{key}[{index}]") for index, own in enumerate(value)]
    if isinstance(value, (bool, int, float, str)):
        return value
    raise StudyError(f"{key}: expected a number, a string, a list or a dict, not {value!r}")


def text(study: Table) -> str:
    def entries(table: Table) -> list[str]:
        return [f"{inline(name)} = {inline(own)}" for name, own in table.items()]

    def inline(value: Any) -> str:
        if isinstance(value, dict):
            return "{ " + ", ".join(entries(value)) + " }"
        if isinstance(value, list):
            return "[" + ", ".join(map(inline, value)) + "]"
        if isinstance(value, float):
            return float.__repr__(value)
        return json.dumps(value, ensure_ascii=False).replace("\x7f", r"\u007f")

    tables = {name: own for name, own in study.items() if isinstance(own, dict)}
    lines = entries({name: own for name, own in study.items() if name not in tables})
    for name, table in tables.items():
        lines += ["", f"[{name}]", *entries(table)]
    return "\n".join(lines) + "\n"
