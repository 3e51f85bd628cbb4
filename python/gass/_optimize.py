"""`minimize` and `maximize`, which run `gass run` on a function."""

from __future__ import annotations

import json
import os
import subprocess
import tempfile
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from . import _command, _result, _staging, _study
from ._errors import StudyError
from ._function import Function
from ._progress import Progress
from ._result import Result
from ._run import Run
from ._study import PathLike, StudyOptions, Table

if TYPE_CHECKING:
    from typing_extensions import Unpack

# So many lines explain a command that has failed.
LAST_WORDS = 20


class Options(StudyOptions, total=False):
    """The flags of `gass run`, beside the keys of the study file."""

    out: PathLike | None
    slots: int | None
    threads: int | None
    gpus: int | None
    work_dir: PathLike | None
    fresh: bool
    amend: bool
    same_simulator: bool
    listen: str | None
    tls: PathLike | None
    insecure: bool
    http: str | None
    progress: bool


def minimize(function: Callable[..., Any], variables: Table, **options: Unpack[Options]) -> Result:
    """Finds the inputs for which `function` is least.

        result = gass.minimize(loss, {"x": {"min": -5, "max": 5}}, evaluations=200, out="a.run")

    `function` gets a dict of inputs, and `seed` if it takes that. It returns a number, or a dict of
    numbers and series by name. It runs in other processes, each in an empty directory, so list the
    files that it reads under `files`.

    `variables` and the options are spelt as in the study file. The usual ones are:

        evaluations, time, target, patience   when to stop; at least one is needed
        minimize, maximize                    the goals, if they are not the returned `value`
        constraints, observations, outputs    dicts, like those tables
        cases                                 conditions to hold in, as in {"temp": [-40, 125]}
        explore                               designs to run first, as in {"sample": 40}
        slots                                 evaluations at once; by default, one for each core
        out                                   the run's directory; by default a new temporary one
        amend, same_simulator, fresh          what to do with the run there after an edit
        listen, tls                           for remote workers; `slots=0` then uses only those
        progress                              False shows only warnings

    The same call resumes the run in `out`, also after Ctrl-C, which raises KeyboardInterrupt. A
    wrong option raises StudyError, and a function that keeps failing ObjectiveError.
    """
    return optimize(function, variables, "minimize", dict(options))


def maximize(function: Callable[..., Any], variables: Table, **options: Unpack[Options]) -> Result:
    """Like `minimize`, for the inputs at which `function` is greatest."""
    return optimize(function, variables, "maximize", dict(options))


def explore(function: Callable[..., Any], variables: Table, **options: Unpack[Options]) -> Result:
    """Like `minimize`, without a goal: it runs the designs under `explore`, or estimates a yield.

    result = gass.explore(model, {"x": {"min": 0, "max": 5}}, explore={"grid": {"x": 11}})
    """
    return optimize(function, variables, None, dict(options))


def optimize(
    callee: Callable[..., Any], variables: Table, direction: str | None, options: dict[str, Any]
) -> Result:
    _study.refuse_unknown(options, Options.__annotations__)
    progress = Progress(options.pop("progress", True))
    names = [name for name in options if name not in StudyOptions.__annotations__]
    flags = {name: options.pop(name) for name in names}
    study, function = _study.document(variables, direction, options), Function(callee)
    is_temporary = flags.get("out") is None
    run = Run(tempfile.mkdtemp(".run", "gass-") if is_temporary else flags["out"])
    try:
        if not flags.get("fresh"):
            function.adopt_stored(run.path)
        with tempfile.TemporaryDirectory(prefix="gass-") as directory:
            _staging.lay_out(Path(directory), study, function)
            found = follow(arguments({**flags, "out": run.path}), directory, progress)
    except StudyError as error:
        if direction and options.get(direction) is None and "output `value`" in str(error):
            other = "maximize" if direction == "minimize" else "minimize"
            raise StudyError(
                f"{error}\ngass.{direction} takes the output `value` for a goal, unless you name one, "
                f'as in {direction}="mass". To only {other}, call gass.{other}.'
            ) from None
        raise
    except KeyboardInterrupt:
        again = f"With out={str(run.path)!r}, the" if is_temporary else "The"
        progress.say(f"Interrupted. {again} same call resumes the run, and {run!r} reads it.")
        raise KeyboardInterrupt from None
    finally:
        if is_temporary and not os.listdir(run.path):
            run.path.rmdir()
    result = _result.result(found, run)
    if result.closest:
        progress.say("warning: no point is feasible, so there is no best; see `closest`")
    return result


def arguments(flags: dict[str, Any]) -> list[str]:
    command = "run"
    if flags.get("slots") == 0:
        if not flags.get("listen"):
            raise StudyError("slots=0 needs `listen`, so that workers can connect")
        command, flags = "coordinator", {**flags, "slots": None}
    words = [command, _staging.STUDY, "--json"]
    for name, value in flags.items():
        if value is not None and value is not False:
            flag = "--" + name.replace("_", "-")
            value = os.path.abspath(value) if name in ("tls", "work_dir") else value
            words.append(flag if value is True else f"{flag}={value}")
    return words


def follow(words: list[str], directory: str, progress: Progress) -> dict[str, Any]:
    """Runs the command, and returns its result. It stops when its input is closed."""
    errors: deque[str] = deque(maxlen=LAST_WORDS)

    def show(log: IO[bytes]) -> None:
        for entry in map(_command.entry, log):
            if entry["level"] == "ERROR":
                errors.append(entry["message"])
            else:
                progress.show(entry)

    with tempfile.TemporaryFile() as output:
        streams = {"stdin": subprocess.PIPE, "stdout": output, "stderr": subprocess.PIPE}
        with _command.start(words, cwd=directory, **streams) as process:
            assert process.stdin and process.stderr
            try:
                show(process.stderr)
            except BaseException:
                # It stores what has finished, and ends the rest.
                process.stdin.close()
                show(process.stderr)
                raise
            finally:
                progress.end()
            process.wait()
        if process.returncode != 0:
            raise _command.failure(process.returncode, "\n".join(errors))
        output.seek(0)
        return dict(json.load(output))
