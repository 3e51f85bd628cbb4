"""How the commands' processor time grows from a tenth of the stated limits to the limits."""

import argparse
import resource
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

from bench.harness.product import binary, gass

# The files of a study, by name.
Files = dict[str, str]

COMMANDS = ["`check`", "`run`", "`status`", "`export`", "`report`", "`--amend`"]
EVALUATIONS = 20
ROWS_OF_SITE = 100
RANGE = "{ min = 0, max = 1 }"


def lines(template: str, numbers: Iterable[int]) -> str:
    return "".join(template.replace("#", str(number)) + "\n" for number in numbers)


def study(variables: str, objective: str = 'command = "echo 1"', rest: str = "") -> str:
    return (
        f'direction = "minimize"\n[variables]\n{variables}\n[objective]\n{objective}\n{rest}\n'
        f"[algorithm]\npopulation = {EVALUATIONS}\n[stop]\nevaluations = {EVALUATIONS}\n"
    )


def named(count: int) -> str:
    return lines(f"x# = {RANGE}", range(count))


def calibration(tenths: int) -> Files:
    """10,000 named variables, 1,000 outputs, and 100 entries on one file of measurements."""
    variables, outputs, sites = 1000 * tenths, 100 * tenths, 10 * tenths
    rest = (
        "[outputs]\n"
        + lines('o# = { after = "x# =" }', range(outputs // 2))
        + lines('p# = "2 * o#"', range(outputs // 2))
        + "[observations]\n"
        + lines('p# = { file = "all.csv", column = "a", where = { site = "S#" } }', range(sites))
    )
    objective = 'command = ["cat", "deck"]\ntemplates = { deck = "deck.in" }'
    return {
        "study.toml": study(named(variables), objective, rest),
        "deck.in": lines("x# = {{x#}}", range(variables)),
        "all.csv": "site,a\n" + lines("S#,0.5", range(sites)) * ROWS_OF_SITE,
    }


def python(tenths: int) -> Files:
    """10,000 named variables, and a function that returns 1,000 outputs."""
    count = 100 * tenths
    model = (
        f"def f(p):\n    return {{'value': 1}} | {{f'o{{i}}': p['x0'] for i in range({count})}}\n"
    )
    rest = "[outputs]\n" + lines('p# = "2 * o# + x#"', range(count))
    return {
        "study.toml": study(named(1000 * tenths), 'python = "model.py:f"', rest),
        "model.py": model + lines("n# = 'x#'", range(0, 1000 * tenths, 2)),
    }


def constraints(tenths: int) -> Files:
    """10,000 named variables, and 1,000 constraints on an output."""
    rest = "[constraints]\n" + lines('c# = "value + x# <= 3"', range(100 * tenths))
    return {"study.toml": study(named(1000 * tenths), rest=rest)}


def input_constraints(tenths: int) -> Files:
    """1,000 named variables, each with a constraint."""
    rest = "[constraints]\n" + lines('c# = "x# <= 0.99"', range(100 * tenths))
    return {"study.toml": study(named(100 * tenths), rest=rest)}


def equality(tenths: int) -> Files:
    """A vector of 10,000 elements with a given sum, in a template."""
    size = 1000 * tenths
    objective = 'command = "echo 1"\ntemplates = { deck = "deck.in" }'
    rest = f'[constraints]\nall = "sum(w) == {size // 2}"'
    variables = f"w = {{ min = 0, max = 1, size = {size} }}"
    return {"study.toml": study(variables, objective, rest), "deck.in": "{{w}}"}


def derived(tenths: int) -> Files:
    """10,000 named variables, and a chain of 1,000 derived ones, the last first."""
    chain = "".join(f'd{i} = "d{i - 1} + x{i}"\n' for i in range(100 * tenths - 1, 0, -1))
    return {"study.toml": study(named(1000 * tenths) + chain + 'd0 = "x0"')}


def choices(tenths: int) -> Files:
    """10,000 choices, for a variable with 10,000 placeholders."""
    listed = ", ".join(f"{i}.5" for i in range(1000 * tenths))
    objective = 'command = "echo 1"\ntemplates = { deck = "deck.in" }'
    return {
        "study.toml": study(f"m = {{ choices = [{listed}] }}", objective),
        "deck.in": lines("{{m:8.1f}}", range(500 * tenths)) + lines("{{m+#}}", range(500 * tenths)),
    }


def placeholders(tenths: int) -> Files:
    """10,000 named variables, in a template with 40,000 pairs of braces."""
    objective = 'command = "echo 1"\ntemplates = { deck = "deck.in" }'
    deck = lines("{{x#:10}} {{2*x#}} {{!own#}} {{left+right#}}", range(1000 * tenths))
    return {"study.toml": study(named(1000 * tenths), objective), "deck.in": deck}


def files(tenths: int) -> Files:
    """20,000 files, half of them listed as copied and half as linked."""
    copied, linked = ([f"{kind}/{i}" for i in range(1000 * tenths)] for kind in "ab")
    objective = f'command = "echo 1"\nfiles = {copied}\nlinks = {linked}'
    contents = {name: name for name in copied + linked}
    return contents | {"study.toml": study(named(2), objective)}


STUDIES = [
    calibration,
    python,
    constraints,
    input_constraints,
    equality,
    derived,
    choices,
    placeholders,
    files,
]


def processor_seconds(*arguments: str | Path) -> float:
    """In user and system mode, with the simulator's own."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    gass(*arguments)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def measure(contents: Files, directory: Path, repeats: int) -> list[float]:
    """The seconds of each of COMMANDS."""
    for name, text in contents.items():
        (directory / name).parent.mkdir(parents=True, exist_ok=True)
        (directory / name).write_text(text)
    path, run = directory / "study.toml", directory / "study.run"

    def least(*arguments: str | Path) -> float:
        return min(processor_seconds(*arguments) for _ in range(repeats))

    seconds = [
        least("check", path),
        least("run", path, "--fresh", "--slots", "1"),
        least("status", run),
        least("export", run),
        least("report", run, "--output", directory / "report.html"),
    ]
    path.write_text(contents["study.toml"].replace("[variables]", "seed = 1\n[variables]"))
    return [*seconds, processor_seconds("run", path, "--amend", "--slots", "1")]


def main() -> None:
    studies: dict[str, Callable[[int], Files]] = {make.__name__: make for make in STUDIES}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(studies)}; by default all")
    parser.add_argument("--repeats", type=int, default=3, help="the least time counts")
    parser.add_argument("--keep", type=Path, help="a directory for the studies, to profile them")
    args = parser.parse_args()
    if unknown := set(args.names) - set(studies):
        parser.error(f"there is no study {', '.join(sorted(unknown))}")
    binary()
    print(f"| Study | {' | '.join(COMMANDS)} |\n|{' --- |' * (len(COMMANDS) + 1)}")
    for name in args.names or studies:
        with tempfile.TemporaryDirectory() as scratch:
            home = (args.keep or Path(scratch)) / name
            tenth, whole = (measure(studies[name](n), home / str(n), args.repeats) for n in (1, 10))
        cells = (
            f"{large:.2f} s, {large / small:.0f}×"
            for small, large in zip(tenth, whole, strict=True)
        )
        title = (studies[name].__doc__ or name).rstrip(".")
        print(f"| {title} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
