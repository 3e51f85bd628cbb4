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
import struct
import sys
import traceback
from typing import Any, BinaryIO, Callable, Dict, List  # noqa: UP035 (clusters still have Python 3.6)

CANNOT_LOAD = 78


def load(path: str, name: str) -> Callable[..., Any]:
    """Import the file as a module, with its siblings importable, and find the function."""
    path = os.path.abspath(path)
    sys.path.insert(0, os.path.dirname(path))
    module_name = os.path.splitext(os.path.basename(path))[0]
    loader = importlib.machinery.SourceFileLoader(module_name, path)
    spec = importlib.util.spec_from_file_location(module_name, path, loader=loader)
    if spec is None:
        raise ImportError(path)
    found: Any = importlib.util.module_from_spec(spec)
    sys.modules.setdefault(module_name, found)
    loader.exec_module(found)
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


def number(value: Any, what: str) -> float:
    try:
        # A NumPy array of one element is as good as a number.
        return float(value.item() if hasattr(value, "item") else value)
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


def serve(function: Callable[..., Any], requests: BinaryIO, replies: BinaryIO) -> None:
    layout = json.loads(requests.readline())
    constraints = layout["constraints"]
    readers = [(variable["name"], reader(variable)) for variable in layout["variables"]]
    request = struct.Struct(f"<2Q{layout['dimension']}d")
    seeded = accepts(function, None, seed=0)
    for data in iter(lambda: requests.read(request.size), b""):
        evaluation, seed, *point = request.unpack(data)
        params = {name: read(point) for name, read in readers}
        os.environb[b"GASS_ID"], os.environb[b"GASS_SEED"] = b"%d" % evaluation, b"%d" % seed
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
