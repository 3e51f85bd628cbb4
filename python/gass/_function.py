"""Turns a function into files that a worker can load, with the user's modules that it needs.

A run resumes only with the files that it has stored. But two pickles of one function differ, by
the names of a notebook's cells for instance. So the files begin with a hash of what the function
does, and stored files with the same hash are used again.
"""

from __future__ import annotations

import ast
import dis
import functools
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
from typing import Any, cast

import cloudpickle

from ._errors import StudyError

LOADER, PICKLE = "gass_function.py", "gass_function.pickle"
# A process pool sends a function or a class by its name in `__main__`. So the slot gets a `__main__`
# with those of the script. A pool that does not fork runs that module's file again, as `__mp_main__`.
LOADER_TEXT = """
import linecache
import os
import pickle
import sys
import types

if sys.version_info[:2] != {version}:
    raise ImportError("the function needs Python %d.%d, in which it was made" % {version})
with open(os.path.join(os.path.dirname(__file__), "{pickle}"), "rb") as file:
    file.readline()
    for name, lines in pickle.load(file).items():
        linecache.cache[name] = (0, None, lines, name)
    unpickler = pickle.Unpickler(file)
    function, helpers = unpickler.load(), unpickler.load()
if __name__ == "__mp_main__":
    globals().update(helpers)
else:
    adapter, script = sys.modules["__main__"], types.ModuleType("__main__")
    vars(script).update(helpers, __file__=__file__)
    sys.modules["__main__"] = sys.modules["__mp_main__"] = script
"""
INSTALLED = {"site-packages", "dist-packages"}
CACHED = type(functools.cache(len))
DISPATCH = cast(Any, functools.singledispatch(len)).__code__
# As text, since a worker need not have this package.
REGISTER = "lambda function, registry: [function.register(*own) for own in registry.items()]"


class Function:
    """`files` has the content of the loader and the pickle, and `modules` the places of those."""

    def __init__(self, function: Callable[..., Any]) -> None:
        if not callable(function):
            raise TypeError(f"the first argument must be a function, not {function!r}")
        try:
            # This comes first, since pickling leaves a note in the classes that it meets.
            pickled = io.BytesIO()
            sender = Sender(pickled)
            sender.dump(function)
            sender.dump(dict(sender.helpers))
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


class Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """Also sends what the decorators of `functools` make. Their caches stay behind."""

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, functools.cached_property):
            return type(value), (value.func,), {"attrname": value.attrname}
        if isinstance(value, CACHED) and not is_importable(value):
            cached: Any = value
            options = cached.cache_parameters()
            decorator = Deferred(functools.lru_cache, options["maxsize"], options["typed"])
            state = {name: own for name, own in vars(value).items() if name != "cache_parameters"}
            return decorator, (cached.__wrapped__,), state
        if is_dispatcher(value) and not is_importable(value):
            registry = dict(value.registry)
            base = registry.pop(object)
            return functools.singledispatch, (base,), registry, None, None, Deferred(eval, REGISTER)
        return super().reducer_override(value)


class Deferred:
    """Stands for the function that a call returns. That call is made when the pickle is loaded."""

    def __init__(self, make: Callable[..., Any], *arguments: Any) -> None:
        self.make, self.arguments = make, arguments

    def __call__(self, *arguments: Any) -> Any:
        return self.make(*self.arguments)(*arguments)

    def __reduce__(self) -> tuple[Any, ...]:
        return self.make, self.arguments


def is_dispatcher(value: Any) -> bool:
    return isinstance(value, types.FunctionType) and value.__code__ is DISPATCH


def is_importable(value: Any) -> bool:
    """Whether a slot would find it by its name."""
    found: Any = sys.modules.get(value.__module__)
    for name in getattr(value, "__qualname__", "").split("."):
        found = getattr(found, name, None)
    return found is value and value.__module__ != "__main__"


class Sender(Pickler):
    """Keeps the names of source files, which tracebacks need and cloudpickle would drop. `helpers`
    gets the script's own functions and classes that were sent."""

    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.helpers: dict[str, Any] = {}

    def reducer_override(self, value: Any) -> Any:
        is_definition = isinstance(value, (types.FunctionType, type, CACHED))
        name = getattr(value, "__qualname__", "") if is_definition else ""
        if name and vars(sys.modules["__main__"]).get(name) is value:
            self.helpers[name] = value
        if isinstance(value, types.CodeType):
            return marshal.loads, (marshal.dumps(value),)
        return super().reducer_override(value)


class Meaning(Pickler):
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
