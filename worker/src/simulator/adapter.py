"""Serves a Python function to a gass worker. python.rs describes the requests.

Run as: python3 -c THIS_TEXT FILE FUNCTION
"""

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
from typing import Any, BinaryIO, Callable, Dict, List  # noqa: UP035 (clusters still have Python 3.6)

CANNOT_LOAD = 78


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


def is_masked(value: Any) -> bool:
    """A masked value has a number underneath, which a conversion would let out."""
    mask = getattr(value, "mask", False)
    return not callable(mask) and bool(mask.any() if hasattr(mask, "any") else mask)


def number(value: Any, what: str) -> float:
    """The one rule for what counts as a value: a real number that is really there."""
    # A quantity with a unit wraps its array.
    if is_masked(value) or is_masked(getattr(value, "magnitude", None)):
        raise ValueError(f"{what} is masked, not a number")
    try:
        # A NumPy array of one element is as good as a number.
        item = value.item() if hasattr(value, "item") else value
        if isinstance(item, complex) or getattr(getattr(value, "dtype", None), "kind", "") == "c":
            raise TypeError
        return float(item)
    except (TypeError, ValueError):
        raise TypeError(f"{what} is {value!r}, not a number") from None


def reply_to(result: Any, constraints: List[str]) -> Dict[str, Any]:  # noqa: UP006
    if not isinstance(result, dict):
        if constraints:
            raise TypeError("with [constraints], return a dict with 'value' and each by name")
        return {"value": number(result, "the returned value")}
    nested = result.get("constraints")
    outputs = {**nested, **result} if isinstance(nested, dict) else result
    for key in ["value", *constraints]:
        if key not in outputs:
            raise ValueError(f"the returned dict has no {key!r}, only {list(outputs)}")
    return {
        "value": number(outputs["value"], "'value'"),
        "constraints": {n: number(outputs[n], repr(n)) for n in constraints},
    }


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


def reader(variable: Any) -> Callable[[Any], Any]:
    """A function from a point to what `params` holds for this variable."""
    start, size, kind = variable["start"], variable["size"], variable["kind"]
    if kind == "real":
        return operator.itemgetter(start if size is None else slice(start, start + size))
    convert: Any = int if kind == "integer" else lambda position: kind[int(position)]
    if size is None:
        return lambda point: convert(point[start])
    return lambda point: [convert(x) for x in point[start : start + size]]


def flush_c_streams() -> Any:
    """C's fflush. A compiled solver's warning must be out before the reply, for `fail_if`."""
    try:
        import ctypes
    except ImportError:
        return None
    return ctypes.CDLL(None).fflush


def serve(function: Callable[..., Any], requests: BinaryIO, replies: BinaryIO) -> None:
    layout = json.loads(requests.readline())
    # This wakes the worker, which sends the first request once it has noted the files.
    replies.write(b"\n")
    replies.flush()
    home = os.open(".", os.O_RDONLY)
    flush = flush_c_streams() if layout["flush"] else None
    constraints = layout["constraints"]
    readers = [(variable["name"], reader(variable)) for variable in layout["variables"]]
    request = struct.Struct(f"<2Q{layout['dimension']}d")
    seeded = accepts(function, None, seed=0)
    for data in iter(lambda: requests.read(request.size), b""):
        evaluation, seed, *point = request.unpack(data)
        params = {name: read(point) for name, read in readers}
        os.environb[b"GASS_ID"], os.environb[b"GASS_SEED"] = b"%d" % evaluation, b"%d" % seed
        os.fchdir(home)
        try:
            result = function(params, seed=seed) if seeded else function(params)
            if type(result) is float and math.isfinite(result) and not constraints:
                line = f'{{"id":{evaluation},"value":{result!r}}}\n'
            else:
                line = json.dumps({"id": evaluation, **reply_to(result, constraints)}) + "\n"
        except (Exception, SystemExit) as error:  # noqa: BLE001 (it fails this candidate alone)
            line = (
                json.dumps({"id": evaluation, "error": explain(error)}, ensure_ascii=False) + "\n"
            )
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
