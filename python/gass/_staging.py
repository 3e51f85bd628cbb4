"""Lays a study out in a directory of its own, with links to what it names in the working one."""

from __future__ import annotations

import os
from pathlib import Path, PurePath
from typing import Any

from . import _study
from ._errors import StudyError
from ._function import LOADER, PICKLE, Function

STUDY = "python.toml"


def lay_out(directory: Path, study: dict[str, Any], function: Function) -> None:
    """Writes `STUDY` there. What has the wrong type is passed on, for the study's own checks."""
    places: dict[str, Path] = {}

    def linked(path: Any) -> Any:
        if not isinstance(path, str) or os.path.isabs(path):
            return path
        parts = PurePath(path).parts
        for name in parts[:1] or os.listdir():
            if name != ".." and os.path.lexists(name):
                places[name] = Path(name).absolute()
        return path

    def readable(path: Any) -> Any:
        is_outside = isinstance(path, str) and PurePath(path).parts[:1] == ("..",)
        return os.path.abspath(path) if is_outside else linked(path)

    objective = study["objective"]
    for kind in ("command", "server", "python", "builtin"):
        if kind in objective:
            raise StudyError(f"objective.{kind}: the function is the objective")
    files, links = (listed(objective.get(key, [])) for key in ("files", "links"))
    for path in files + links:
        linked(path)
    for entries in values(study.get("observations")):
        for entry in listed(entries):
            if isinstance(entry, dict) and "file" in entry:
                entry["file"] = readable(entry["file"])
    if isinstance(study.get("cases"), dict):
        study["cases"] = {name: readable(own) for name, own in study["cases"].items()}
    if isinstance(study.get("explore"), dict) and "designs" in study["explore"]:
        designs = study["explore"]["designs"] = list(
            map(readable, listed(study["explore"]["designs"]))
        )
        for entry in designs if "file" not in study["variables"] else []:
            if isinstance(entry, dict) and "file" in entry:
                entry["file"] = readable(entry["file"])
    if isinstance(study.get("history"), dict) and "import" in study["history"]:
        study["history"]["import"] = list(map(readable, listed(study["history"]["import"])))

    given = {PurePath(path) for path in files + links if isinstance(path, str)}
    modules = [name for name in function.modules if PurePath(name) not in given]
    objective.update(python=f"{LOADER}:function", files=[PICKLE, *modules, *files])
    objective.update({"links": links} if links else {})
    written = {**function.files, STUDY: _study.text(study).encode()}
    for name, content in written.items():
        (directory / name).write_bytes(content)
    for name, place in {**places, **function.modules}.items():
        if name not in written:
            (directory / name).symlink_to(place)


def listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def values(table: Any) -> list[Any]:
    return list(table.values()) if isinstance(table, dict) else []
