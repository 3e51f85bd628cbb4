"""Serves a Python function to a gass worker. python.rs describes the requests.

Run as: python3 -c THIS_TEXT FILE FUNCTION
"""

import datetime
import importlib.machinery
import importlib.util
import inspect
import json
import math
import operator
import os
import re
import struct
import sys
import traceback
from typing import Any, BinaryIO, Callable, Dict, Iterable, List  # noqa: UP035 (clusters still have Python 3.6)

Outputs = Dict[Any, Any]  # noqa: UP006

CANNOT_LOAD = 78
EPOCH = datetime.datetime(1970, 1, 1, tzinfo=datetime.timezone.utc)  # noqa: UP017 (Python 3.6)


def import_file(path: str) -> Any:
    """Import the file with its siblings importable, and as part of its package if it has one."""
    directory, module_name = os.path.split(os.path.splitext(os.path.abspath(path))[0])
    sys.path.insert(0, directory)
    here, root = os.getcwd(), directory
    package: List[str] = []  # noqa: UP006
    while root != here and os.path.exists(os.path.join(root, "__init__.py")):
        root, name = os.path.split(root)
        package.insert(0, name)
    with open(path, "rb") as file:
        # A package needs no __init__.py, and then only a relative import shows it.
        if not package and re.search(rb"^\s*from\s+\.", file.read(), re.MULTILINE):
            root, package = here, path.split("/")[:-1]
    if package and path.endswith(".py") and "." not in "".join([*package, module_name]):
        sys.path.insert(0, root)
        parts = package if module_name == "__init__" else [*package, module_name]
        return importlib.import_module(".".join(parts))
    path = os.path.abspath(path)
    loader = importlib.machinery.SourceFileLoader(module_name, path)
    spec = importlib.util.spec_from_file_location(module_name, path, loader=loader)
    if spec is None:
        raise ImportError(path)
    module = importlib.util.module_from_spec(spec)
    sys.modules.setdefault(module_name, module)
    loader.exec_module(module)
    return module


def load(path: str, name: str) -> Callable[..., Any]:
    # Python has put "" in its path, which a function that changes directory would carry along.
    sys.path[:] = [entry or os.getcwd() for entry in sys.path]
    found = import_file(path)
    for part in name.split("."):
        found = getattr(found, part)
    if not callable(found):
        raise TypeError(f"{name} is not a function")
    function: Callable[..., Any] = found
    if not accepts(function, None) and not accepts(function, None, seed=0):
        raise TypeError(f"{name} must take the inputs as one dict: def {name}(params)")
    return function


def accepts(function: Callable[..., Any], *arguments: Any, **keywords: Any) -> bool:
    try:
        inspect.signature(function).bind(*arguments, **keywords)
    except TypeError:
        return False
    except ValueError:  # a compiled function may not tell
        return not keywords
    return True


def unwrapped(value: Any) -> Any:
    """The array inside a quantity with a unit. In pandas, `magnitude` would be a label."""
    return value if hasattr(value, "iloc") else getattr(value, "magnitude", value)


def is_masked(value: Any) -> bool:
    """A masked value has a number underneath, which a conversion would let out."""
    mask = getattr(value, "mask", False)
    return not callable(mask) and bool(mask.any() if hasattr(mask, "any") else mask)


def is_missing(value: Any) -> bool:
    return value is None or type(value).__name__ in ("NAType", "NaTType", "MaskedConstant")


def kind_of(value: Any) -> str:
    """NumPy's letter for the type of an array's elements."""
    return str(getattr(getattr(value, "dtype", None), "kind", ""))


def number(value: Any, what: str) -> float:
    """The one rule for what counts as a value: a real number that is really there."""
    if is_masked(value) or is_masked(unwrapped(value)):
        raise ValueError(f"{what} is masked, not a number")
    try:
        # An array of one element is as good as a number.
        item = in_seconds(value)
        item = in_seconds(item.item()) if hasattr(item, "item") else item
        if isinstance(item, complex) or kind_of(value) == "c":
            raise TypeError
        return float(item)
    except (TypeError, ValueError):
        raise TypeError(f"{what} is {value!r}, not a number") from None


def in_seconds(value: Any) -> Any:
    """A date as seconds since 1970, in UTC unless it has a zone, and a duration as seconds.

    The arrays that only pandas has, such as dates with a zone, are left to be taken one by one.
    """
    if kind_of(value) in ("M", "m") and isinstance(value.dtype, sys.modules["numpy"].dtype):
        numpy = sys.modules["numpy"]
        times = numpy.asarray(value)
        since = times - numpy.datetime64(0, "s") if kind_of(value) == "M" else times
        seconds = since / numpy.timedelta64(1, "s")
        return numpy.where(value.mask, math.nan, seconds) if is_masked(value) else seconds
    if type(value).__name__ == "Period":
        value = value.start_time
    if isinstance(value, datetime.timedelta):
        return value.total_seconds()
    if isinstance(value, datetime.time):
        value = datetime.datetime.combine(EPOCH, value)
    if not isinstance(value, datetime.date) or is_missing(value):
        return value
    if not isinstance(value, datetime.datetime):
        value = datetime.datetime.combine(value, datetime.time())
    return ((value if value.tzinfo else value.replace(tzinfo=EPOCH.tzinfo)) - EPOCH).total_seconds()


def output(value: Any, longest: int, may_name: bool = False) -> Any:
    """A number, or a list of numbers or maybe of names, that the study does not ask for itself; or None.

    What is masked, missing or complex becomes NaN, which fails only a formula that uses it.
    """
    value = in_seconds(unwrapped(value))
    if getattr(value, "shape", ())[1:] == (1,) and hasattr(value, "ravel"):
        value = value.ravel()
    dimensions = len(getattr(value, "shape", ()))
    if isinstance(value, (str, bytes, dict)) or dimensions > 1:
        return None
    if isinstance(value, (list, tuple, range)) or dimensions == 1:
        # One more than the limit is enough for the worker to refuse it. Without `iloc`, pandas may
        # take the number for a label.
        items = getattr(value, "iloc", value)[: longest + 1]
        items = items.tolist() if hasattr(items, "tolist") else items
        if may_name and len(items) and all(isinstance(x, str) for x in items):
            return [str(x) for x in items]
        numbers = [x if type(x) is float else output(x, 0) for x in items]
        return numbers if all(type(x) is float for x in numbers) else None
    try:
        return number(value, "")
    except (TypeError, ValueError, OverflowError):
        is_gap = is_missing(value) or isinstance(value, complex) or hasattr(value, "dtype")
        return math.nan if is_gap else None


def is_table(value: Any) -> bool:
    return hasattr(value, "columns") and len(getattr(value, "shape", ())) == 2


def is_of_times(index: Any) -> bool:
    kinds = ("date", "datetime", "time", "timedelta", "period")
    return kind_of(index) in ("M", "m") or index.inferred_type in kinds


def by_name(pairs: Iterable[Any]) -> Outputs:
    """Labels as the names of outputs. The parts of a label of several levels are joined by dots."""
    named: Outputs = {}
    for label, value in pairs:
        parts = label if isinstance(label, tuple) else [label]
        name = ".".join(str(part) for part in parts if str(part))
        if name in named:
            raise ValueError(f"the returned table has the label {name!r} twice")
        named[name] = value
    return named


def columns(table: Any) -> Outputs:
    """A DataFrame's columns, and each level of its index that has a name or holds times."""
    named = by_name((label, table[label]) for label in table.columns)
    for level in range(table.index.nlevels if hasattr(table, "iloc") else 0):
        index = table.index.get_level_values(level)
        if index.name is not None or is_of_times(index):
            named.setdefault("index" if index.name is None else str(index.name), index)
    # One row is one result, whose numbers may be goals.
    return {name: next(iter(own)) for name, own in named.items()} if len(table) == 1 else named


def as_dict(result: Any) -> Any:
    """The outputs by name, or None if the result names none."""
    if is_table(result):
        return columns(result)
    if getattr(getattr(result, "dtype", None), "names", None):
        return {name: result[name] for name in result.dtype.names}
    if hasattr(result, "iloc"):
        # A Series is a row if its labels are words, and otherwise the column of its name.
        named = {}
        if all(isinstance(label, str) for label in result.index):
            named = by_name(result.items())
        elif isinstance(result.name, str):
            named = columns(result.to_frame())
        return named or None
    return result if hasattr(result, "keys") and not hasattr(result, "shape") else None


def reply_to(result: Any, required: List[str], longest: int, positions: Any = ()) -> Outputs:  # noqa: UP006
    """The outputs that observations are matched by, the `positions`, may hold names."""
    given = as_dict(result)
    if given is None:
        if required not in ([], ["value"]):
            raise TypeError(f"return a dict with {required} by name")
        return {"value": number(result, "the returned value")}
    # An array of one element is as good as a number, whatever its label.
    named: Outputs = (
        {"value": result.iloc[0]} if hasattr(result, "iloc") and result.shape == (1,) else {}
    )
    for part in (given.get("outputs"), given.get("constraints")):
        is_named = isinstance(part, dict) or hasattr(part, "iloc")
        named.update((as_dict(part) or {}) if is_named else {})
    named.update(given)
    for key, table in [pair for pair in named.items() if is_table(pair[1])]:
        if key not in ("outputs", "constraints"):
            for name, column in columns(table).items():
                is_only = len(table.columns) == 1 and name == str(table.columns[0])
                named[key if is_only else f"{key}.{name}"] = column
    for key in required:
        if key not in named:
            raise ValueError(f"the returned dict has no {key!r}, only {list(named)}")
    outputs = {
        key: number(value, repr(key))
        if key in required
        else output(value, longest, key in positions)
        for key, value in named.items()
        if isinstance(key, str)
    }
    return {key: value for key, value in outputs.items() if value is not None}


def explain(error: BaseException) -> str:
    """The exception on the first line, then the user's own frames."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith(("<string>", "<frozen"))
    ]
    summary = "".join(traceback.format_exception_only(type(error), error))
    text = summary[:2000] + "".join(traceback.format_list(frames[-8:]))
    return text.replace(os.getcwd() + os.sep, "").rstrip()


def on_one_line(text: str) -> str:
    """Keeps a failure to one line of the log and of the CSV export. Carets point at nothing there."""
    return " | ".join(line.strip() for line in text.splitlines() if line.strip(" ^~"))


def reader(variable: Any) -> Callable[[Any], Any]:
    """A function from a point to what `params` holds for this variable."""
    start, size, kind = variable["start"], variable["size"], variable["kind"]
    if kind == "real":
        return operator.itemgetter(start if size is None else slice(start, start + size))
    convert: Any = int if kind == "integer" else lambda position: kind[int(position)]
    if size is None:
        return lambda point: convert(point[start])
    return lambda point: [convert(x) for x in point[start : start + size]]


def c_library() -> Any:
    try:
        import ctypes

        return ctypes.CDLL(None)
    except (ImportError, OSError):
        return None


def setter(name: bytes, library: Any) -> Callable[[bytes], None]:
    """Sets an environment variable to a number, for this process and its children.

    Python uses setenv, which keeps and searches every value that it was ever given. One buffer,
    given to putenv, takes no more memory or time as a run goes on.
    """
    mirror = getattr(os.environb, "_data", None)
    if library is None or not isinstance(mirror, dict):
        return lambda value: os.environb.__setitem__(name, value)
    import ctypes

    # It is never freed, since the environment points into it until the process ends.
    library.malloc.restype = ctypes.POINTER(ctypes.c_char * 64)
    entry, prefix, putenv = library.malloc(64).contents, name + b"=", library.putenv

    def assign(value: bytes) -> None:
        mirror[name], entry.value = value, prefix + value
        putenv(entry)

    return assign


def serve(function: Callable[..., Any], requests: BinaryIO, replies: BinaryIO) -> None:
    layout = json.loads(requests.readline())
    library = c_library()
    set_id, set_seed = setter(b"GASS_ID", library), setter(b"GASS_SEED", library)
    # This wakes the worker, which sends the first request once it has noted the files.
    replies.write(b"\n")
    replies.flush()
    home = os.open(".", os.O_RDONLY)
    # A compiled solver's warning must be out before the reply, for `fail_if`.
    flush = library.fflush if library and layout["flush"] else None
    required, longest = layout["required"], layout["longest"]
    is_simple = required in ([], ["value"])
    readers = [(variable["name"], reader(variable)) for variable in layout["variables"]]
    request = struct.Struct(f"<2Q{layout['dimension']}d")
    seeded = accepts(function, None, seed=0)
    for data in iter(lambda: requests.read(request.size), b""):
        evaluation, seed, *point = request.unpack(data)
        params = {name: read(point) for name, read in readers}
        set_id(b"%d" % (evaluation % 2**40))  # the design's part of a simulation's id
        set_seed(b"%d" % seed)
        os.fchdir(home)
        try:
            result = function(params, seed=seed) if seeded else function(params)
            if type(result) is float and math.isfinite(result) and is_simple:
                line = f'{{"id":{evaluation},"value":{result!r}}}\n'
            else:
                outputs = reply_to(result, required, longest, layout["positions"])
                line = json.dumps({"id": evaluation, "outputs": outputs}) + "\n"
        except (Exception, SystemExit) as error:  # noqa: BLE001 (it fails this candidate alone)
            reason = on_one_line(explain(error))
            line = json.dumps({"id": evaluation, "error": reason}, ensure_ascii=False) + "\n"
        if flush:
            flush(None)
        replies.write(line.encode(errors="replace"))
        replies.flush()


def main() -> None:
    path, name = sys.argv[1:]
    sys.argv = [path]
    # The protocol gets descriptors of its own, so that no print() or input() can disturb it.
    requests = os.fdopen(os.dup(0), "rb")
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    try:
        function = load(path, name)
    except (Exception, SystemExit) as error:  # noqa: BLE001 (any failure is the user's to see)
        print(explain(error), file=sys.stderr)
        if isinstance(error, (ImportError, FileNotFoundError)):
            advice = "Install packages there, and list your own modules and data under `files`."
            print(f"This is {sys.executable}. {advice}", file=sys.stderr)
        sys.exit(CANNOT_LOAD)
    serve(function, requests, replies)


if __name__ == "__main__":
    main()
