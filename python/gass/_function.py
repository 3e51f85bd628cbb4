"""Turns a function into files that a worker can load, with the user's modules that it needs.

A run resumes only with the files that it has stored. But two pickles of one function differ, by
the names of a notebook's cells for instance. So the files begin with a hash of what the function
does, and stored files with the same hash are used again.
"""

from __future__ import annotations

import ast
import dis
import hashlib
import importlib.util
import io
import linecache
import marshal
import pickle
import re
import sys
import sysconfig
import types
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import cloudpickle

from ._errors import StudyError

LOADER, PICKLE = "gass_function.py", "gass_function.pickle"
LOADER_TEXT = """
import linecache
import pickle
import sys

if sys.version_info[:2] != {version}:
    raise ImportError("the function needs Python %d.%d, in which it was made" % {version})
with open("{pickle}", "rb") as file:
    file.readline()
    for name, lines in pickle.load(file).items():
        linecache.cache[name] = (0, None, lines, name)
    function = pickle.load(file)
"""
INSTALLED = {"site-packages", "dist-packages"}


class Function:
    """`files` has the content of the loader and the pickle, and `modules` the places of those."""

    def __init__(self, function: Callable[..., Any]) -> None:
        if not callable(function):
            raise TypeError(f"the first argument must be a function, not {function!r}")
        try:
            # This comes first, since pickling leaves a note in the classes that it meets.
            pickled = io.BytesIO()
            Sender(pickled).dump(function)
            meaning = Meaning()
            meaning.dump(function)
        except (pickle.PicklingError, TypeError, AttributeError, ValueError) as error:
            raise StudyError(
                f"the function cannot be sent to the slots: {error}. If it needs a lock, an "
                "open file or a connection, make that inside the function"
            ) from error
        self.modules = own_modules(meaning.imports)
        sources = pickle.dumps({name: linecache.getlines(name) for name in meaning.sources})
        loader = LOADER_TEXT.format(version=sys.version_info[:2], pickle=PICKLE).encode()
        self.files = {
            name: f"# {name} {meaning.digest.hexdigest()}\n".encode() + content
            for name, content in [(LOADER, loader), (PICKLE, sources + pickled.getvalue())]
        }

    def adopt_stored(self, run: Path) -> None:
        """Takes the run's own copies, if they are of a function that does the same."""
        heads = {own[: own.index(b"\n") + 1]: name for name, own in self.files.items()}
        for path in run.glob("run.files/*"):
            with path.open("rb") as file:
                head = file.readline(200)
                if head in heads:
                    self.files[heads[head]] = head + file.read()


class Sender(cloudpickle.Pickler):  # type: ignore[misc]
    """Keeps the names of source files, which tracebacks need and cloudpickle would drop."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, types.CodeType):
            return marshal.loads, (marshal.dumps(value),)
        return super().reducer_override(value)


class Meaning(cloudpickle.Pickler):  # type: ignore[misc]
    """Hashes a function's code and the values that it uses, without what differs between two
    processes: file names, line numbers, the order of sets and which strings are shared."""

    def __init__(self) -> None:
        self.digest = hashlib.sha256()
        self.imports: set[str] = set()
        self.sources: set[str] = set()
        self.script = getattr(sys.modules.get("__main__"), "__file__", None)
        super().__init__(types.SimpleNamespace(write=self.digest.update))

    def persistent_id(self, value: Any) -> Any:
        if type(value) is str:
            return "" if value == self.script else sys.intern(value)
        if type(value) in (set, frozenset):
            return sorted(value, key=repr)
        if isinstance(value, types.CodeType):
            self.sources.add(value.co_filename)
            steps = dis.get_instructions(value)
            self.imports.update(own.argval for own in steps if own.opname == "IMPORT_NAME")
            names = value.co_names, value.co_varnames, value.co_freevars
            handlers = getattr(value, "co_exceptiontable", b"")
            return [value.co_code.hex(), handlers.hex(), *map(list, (value.co_consts, *names))]
        return None

    def reducer_override(self, value: Any) -> Any:
        reduced = super().reducer_override(value)
        if reduced is NotImplemented:
            is_module = isinstance(value, types.ModuleType)
            name = value.__name__ if is_module else getattr(value, "__module__", None)
            self.imports.update([name] if isinstance(name, str) else [])
            return reduced
        make, arguments, *rest = reduced
        if isinstance(value, type):
            arguments = tuple(own for own in arguments if not is_random_name(own))
        if rest and isinstance(rest[0], tuple):
            rest[0] = tuple(map(without_accidents, rest[0]))
        return make, arguments, *rest


def is_random_name(value: Any) -> bool:
    """cloudpickle gives one to each class that it sends whole."""
    return isinstance(value, str) and re.fullmatch("[0-9a-f]{32}", value) is not None


def without_accidents(state: Any) -> Any:
    if not isinstance(state, dict):
        return state
    accidents = ("_cloudpickle_submodules", "__firstlineno__")
    return {name: own for name, own in state.items() if name not in accidents}


def own_modules(imports: set[str]) -> dict[str, Path]:
    """Those of `imports`, and of what they import, that are not installed, by their file names."""
    found, waiting, seen = {}, list(imports), {"", "__main__", "gass"}
    while waiting:
        name = waiting.pop().partition(".")[0]
        place = None if name in seen else own_place(name)
        seen.add(name)
        if place:
            found[place.name] = place
            for source in place.rglob("*.py") if place.is_dir() else [place]:
                waiting.extend(imports_in(source))
    return dict(sorted(found.items()))


def own_place(name: str) -> Path | None:
    try:
        spec = importlib.util.find_spec(name)
    except (ImportError, ValueError):
        return None
    # Any directory can be imported, but only one that has been is meant to.
    if spec is None or not (spec.has_location or name in sys.modules):
        return None
    origin = spec.origin if spec.has_location else None
    first = next(iter(spec.submodule_search_locations or []), origin)
    if first is None:
        return None
    place = Path(first).absolute()
    is_standard = place.resolve().is_relative_to(Path(sysconfig.get_path("stdlib")).resolve())
    is_installed = is_standard or not INSTALLED.isdisjoint(place.parts)
    return place if place.exists() and not is_installed else None


def imports_in(source: Path) -> Iterator[str]:
    try:
        tree = ast.parse(source.read_bytes())
    except (OSError, SyntaxError, ValueError):
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (own.name for own in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module and node.level == 0:
            yield node.module
