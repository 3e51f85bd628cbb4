import datetime
import functools
import math
import os
import re
import signal
import subprocess
import sys
import threading
from pathlib import Path

import gass
import numpy as np
import pytest
from conftest import BOX, bowl, command, run_script, start_script, wait_until
from gass._command import program


def points(run):
    return [(row["params"], row["value"]) for row in run.history]


def test_a_closure_is_minimised_with_one_history_on_any_slots():
    one, three = (gass.minimize(bowl(), BOX, evaluations=80, slots=slots) for slots in (1, 3))
    assert one.value < 1e-8 and one.params == pytest.approx({"x": 1, "y": -2}, abs=1e-3)
    assert (one.evaluations, one.stop, one.outputs) == (80, "evaluations", {"value": one.value})
    assert points(one.run) == points(three.run)
    assert sum(one.importance.values()) == pytest.approx(1)


def test_every_kind_of_variable_reaches_the_function_as_written():
    odd = 'a "b"\\\n\x7f é😀'
    variables = {
        "w": {"min": np.float32(0), "max": np.int64(1), "size": 2, "start": np.array([0.2, 0.4])},
        "n": {"min": 1, "max": 4, "type": "integer", "scale": None},
        "kind of": {"choices": ("NA", odd.replace("\n\x7f", ""))},
        "fixed": 1e-7,
        "twice": "2 * n",
    }

    def gain(params, seed):
        assert type(params["n"]) is int and params["twice"] == 2 * params["n"] and seed > 0
        return sum(params["w"]) + params["n"] + len(params["kind of"]) + params["fixed"]

    timeout = datetime.timedelta(minutes=1)
    result = gass.maximize(gain, variables, evaluations=150, timeout=timeout, fail_if=[odd])
    assert result.failed == 0 and list(result.params) == list(variables)
    assert (result.params["n"], result.params["kind of"]) == (4, 'a "b"\\ é😀')


def test_constraints_observations_and_several_goals():
    def beam(params):
        return {"mass": params["x"] ** 2, "sag": (params["x"] - 2) ** 2 + params["y"] ** 2}

    limits = {"stiff": "sag <= 1", "apart": "y <= x"}
    design = gass.minimize(beam, BOX, minimize="mass", constraints=limits, evaluations=200)
    assert design.value == pytest.approx(1, abs=0.01) and design.best.constraints["stiff"] <= 1

    both = gass.minimize(beam, BOX, minimize=["mass", "sag"], evaluations=80)
    assert both.best is None and both.value is None and len(both.front) > 10
    assert both.front == both.run.front and both.run.best is None
    assert set(both.front[0].goals) == {"mass", "sag"}

    none = gass.minimize(beam, BOX, minimize="mass", constraints={"no": "sag <= -1"}, evaluations=9)
    assert none.best is None and none.closest.constraints["no"] >= 0

    Path("../seen.csv").write_text("t,level\n0,3.01\n1,1.1\n2,0.4\n3,0.15\n")
    observed = {"level": {"file": Path("../seen.csv"), "column": "level", "sigma": 0.01}}
    decay = lambda params: {"level": params["x"] * np.exp(params["y"] * np.arange(4))}
    fitted = gass.minimize(decay, BOX, observations=observed, evaluations=150)
    assert fitted.params == pytest.approx({"x": 3, "y": -1}, abs=0.03)
    assert 0 < fitted.fit["std_err"]["x"] < 0.02


SCRIPT = """
import dataclasses, gass, helpers

@dataclasses.dataclass
class Plant:
    centre: float
    names: set

plant = Plant(1.0, {"a", "b", "c", "d"})

def loss(params):
    assert "a" in {"a", "b", "c"} and "a" in plant.names
    return helpers.square(params["x"] - plant.centre) + float(open("data/offset").read())

x = {"x": {"min": -5, "max": 5}}
try:
    print(gass.minimize(loss, x, out="a.run", files=["data"], OPTIONS))
except gass.StudyError as error:
    print("refused:", error)
"""


def test_another_process_resumes_the_same_function_and_is_refused_another():
    Path("data").mkdir()
    Path("data/offset").write_text("3")
    Path("helpers.py").write_text("from powers import TWO\ndef square(x): return x**TWO")
    Path("powers.py").write_text("TWO = 2")
    run_script(SCRIPT.replace("OPTIONS", "evaluations=10"), PYTHONHASHSEED="1")
    first = points(gass.load("a.run"))
    script = "# Moved down.\nimport json\n" + SCRIPT.replace("OPTIONS", "evaluations=40")
    assert "evaluations=40" in run_script(script, "other.py", PYTHONHASHSEED="2")
    assert points(gass.load("a.run"))[:10] == first
    assert gass.load("a.run").best.value == pytest.approx(3)

    for old, new in [("Plant(1.0", "Plant(2.0"), ('"x"] -', '"x"] +')]:
        output = run_script(script.replace(old, new))
        assert "changed: the function." in output and "amend=True, same_simulator=True" in output
    Path("powers.py").write_text("TWO = 2.0")
    assert "changed: the file powers.py" in run_script(script)
    on_our_word = script.replace("=40", "=50, amend=True, same_simulator=True")
    assert "evaluations=50" in run_script(on_our_word)


POOL = """
import concurrent.futures, dataclasses, functools, multiprocessing, gass

@dataclasses.dataclass
class Part:
    x: float

    @functools.cached_property
    def square(self):
        return self.x**2

@functools.lru_cache(maxsize=9)
def fibonacci(n):
    return n if n < 2 else fibonacci(n - 1) + fibonacci(n - 2)

@functools.singledispatch
def weight(part):
    return 0

@weight.register
def _(part: Part):
    return 2

# The worker's adapter and the loader have these names too.
def number(part):
    return Part(weight(part) * part.square + fibonacci(10))

def function(params):
    context = multiprocessing.get_context("METHOD")
    with context.Pool(1) as pool:
        part, = pool.map(number, [Part(params["x"])])
    with concurrent.futures.ProcessPoolExecutor(1, context) as pool:
        return part.x + pool.submit(fibonacci, 5).result() + fibonacci.cache_info().maxsize

fibonacci(WARM)
x = {"x": {"min": 1, "max": 4, "start": 3}}
print(gass.minimize(function, x, evaluations=1, slots=1, out="a.run").run.history[0]["value"])
"""


@pytest.mark.parametrize("method", ["fork", "spawn", "forkserver"])
def test_a_scripts_helpers_may_be_decorated_and_go_to_a_process_pool(method):
    script = POOL.replace("METHOD", method)
    assert run_script(script.replace("WARM", "1")).split()[-1] == str(2 * 9.0 + 55 + 5 + 9)
    assert "resuming" in run_script(script.replace("WARM", "7"))


def test_a_change_under_a_cache_is_a_change_of_the_function():
    def cached(shift):
        helper = functools.cache(lambda x: x + shift)
        return lambda params: helper(params["x"])

    gass.minimize(cached(1), BOX, evaluations=2, out="a.run")
    with pytest.raises(gass.StudyError, match="changed: the function"):
        gass.minimize(cached(2), BOX, evaluations=2, out="a.run")


def test_an_edit_is_amended_or_begun_afresh():
    gass.minimize(bowl(), BOX, evaluations=30, out="a.run")
    narrow = {**BOX, "x": {"min": 2, "max": 5}}
    with pytest.raises(gass.StudyError, match="give amend=True"):
        gass.minimize(bowl(), narrow, evaluations=90, out="a.run")
    amended = gass.minimize(bowl(), narrow, evaluations=90, out="a.run", amend=True)
    assert amended.value == pytest.approx(1, abs=0.01)
    assert gass.minimize(bowl(), BOX, evaluations=5, out="a.run", fresh=True).evaluations == 5
    imported = gass.minimize(bowl(), BOX, evaluations=3, history={"import": "a.run"})
    assert [row["source"] for row in imported.run.history].count("a.run") == 5


def test_a_forgotten_goal_stops_the_run_at_once_and_keeps_the_result():
    def function(params):
        return {"drag": params["x"] ** 2}

    with pytest.raises(gass.StudyError, match='minimize="mass"'):
        gass.minimize(function, BOX, evaluations=200, out="a.run")
    kept = gass.load("a.run").history
    result = gass.minimize(function, BOX, minimize="drag", evaluations=30, out="a.run")
    assert 0 < len(kept) < 10 and result.run.history[0]["outputs"] == kept[0]["outputs"]


@pytest.mark.parametrize(
    ("variables", "options", "message"),
    [
        ({**BOX, "y": (-5, 5)}, {}, "for a range, write {'min': -5, 'max': 5}"),
        ([(-5, 5)], {}, "a dict by name"),
        ({"x": {"min": 0, "max": 3, "type": int}}, {}, '"integer"'),
        (BOX, {"constraints": ["x >= 1"]}, "a dict of formulas"),
        (BOX, {"constraints": {"low": abs}}, "a dict of formulas"),
    ],
)
def test_the_habits_of_other_optimisers_get_a_hint(variables, options, message):
    with pytest.raises(gass.StudyError, match=re.escape(message)):
        gass.minimize(bowl(), variables, evaluations=5, **options)


def test_a_file_that_was_not_listed_gets_a_hint():
    with pytest.raises(gass.ObjectiveError, match=r"(?s)`failures=`.*`files=`"):
        gass.minimize(lambda params: os.stat("data.txt").st_size, BOX, evaluations=60)


def test_an_exception_is_shown_with_its_traceback(capsys):
    def inner(x):
        return math.sqrt(x) if x > 0 else 1 / 0

    result = gass.minimize(lambda params: inner(params["x"]), BOX, evaluations=40, progress=False)
    shown = capsys.readouterr().err
    assert result.failed > 0 and "ZeroDivisionError" in shown
    assert re.search(r'test_optimize.py", line \d+, in inner\n +return math.sqrt', shown), shown
    with pytest.raises(gass.ObjectiveError, match=r"(?s)KeyError: 'z'.*Traceback.*params\[\"z\"\]"):
        gass.minimize(lambda params: params["z"], BOX, evaluations=100)


@pytest.mark.parametrize(
    ("variables", "options", "kind", "message"),
    [
        ({"x": {"min": 1, "max": 0}}, {}, gass.StudyError, r"^variables\.x"),
        ({"x": {"min": 0, "max": math.inf}}, {}, gass.StudyError, r"^variables\.x\.max"),
        ({"x": {"min": 0, "mx": 1}}, {}, gass.StudyError, "max"),
        ({"x": {"choices": {1, 2}}}, {}, gass.StudyError, r"^variables\.x\.choices: expected"),
        ([(0, 1)], {}, gass.StudyError, "^variables"),
        (BOX, {"evaluations": None}, gass.StudyError, "^stop: needs at least one"),
        (BOX, {"evalutions": 3}, TypeError, "did you mean `evaluations`"),
        (BOX, {"stop": {"evaluations": 3}}, gass.StudyError, "both"),
        (BOX, {"files": ["gone.csv"]}, gass.StudyError, "cannot read gone.csv"),
        (BOX, {"algorithm": "best"}, gass.StudyError, r"^algorithm\.name"),
        (BOX, {"slots": -1}, gass.StudyError, "slots"),
        (BOX, {"slots": 0}, gass.StudyError, "listen"),
        (BOX, {"minimize": "mass"}, gass.Error, "dict|mass"),
    ],
)
def test_a_mistake_names_its_key(variables, options, kind, message):
    with pytest.raises(kind, match=message):
        gass.minimize(bowl(), variables, **{"evaluations": 60, **options})


def test_what_cannot_be_pickled_is_explained():
    lock = threading.Lock()
    with pytest.raises(gass.StudyError, match="cannot be sent.*lock"):
        gass.minimize(lambda params: lock.locked(), BOX, evaluations=1)


SLOW = """
import os, time, gass

home = os.getcwd()

def loss(params):
    if int(os.environ["GASS_ID"]) >= 5 and not os.path.exists(f"{home}/go"):
        with open(f"{home}/pid", "w") as file:
            print(os.getpid(), file=file)
        time.sleep(600)
    return params["x"] ** 2

print(gass.minimize(loss, {"x": {"min": -5, "max": 5}}, evaluations=20, slots=1, out="a.run"))
"""


@pytest.mark.parametrize(
    ("send", "number"),
    [(os.killpg, signal.SIGINT), (os.kill, signal.SIGINT), (os.kill, signal.SIGKILL)],
)
def test_ctrl_c_or_a_kill_ends_the_run_and_the_same_call_resumes(send, number):
    script = start_script(SLOW)
    wait_until(lambda: Path("pid").exists() and Path("pid").read_text().endswith("\n"))
    wait_until(lambda: len(gass.load("a.run").history) == 5)
    assert gass.load("a.run").status()["state"] == "running"
    send(script.pid, number)
    output, _ = script.communicate(timeout=120)
    assert script.returncode == -number
    assert number == signal.SIGKILL or "same call resumes" in output
    wait_until(lambda: not Path("/proc", Path("pid").read_text().strip()).exists())
    wait_until(lambda: gass.load("a.run").status()["state"] == "interrupted")
    Path("go").touch()
    assert "evaluations=20, failed=0" in run_script(SLOW)


def test_a_remote_worker_gets_the_function_and_its_modules():
    Path("helpers.py").write_text("def loss(params): return params['x'] ** 2")
    command("keygen", "keys")
    script = start_script(
        "import gass, helpers\nprint(gass.minimize(helpers.loss, {'x': {'min': -1, 'max': 2}},"
        "evaluations=30, slots=0, listen='127.0.0.1:0', tls='keys', out='a.run'))"
    )
    address = next(
        found[1] for line in script.stdout if (found := re.search(r"on (\S+:\d+)", line))
    )
    worker = [program(), "worker", "--connect", address, "--name=far", "--tls=work/keys"]
    subprocess.run(worker, cwd="..", env={**os.environ, "GASS_PYTHON": sys.executable}, check=True)
    assert "evaluations=30, failed=0" in script.communicate(timeout=120)[0]
    assert {row["worker"] for row in gass.load("a.run").history} == {"far"}


def test_a_design_holds_in_cases_from_a_list_and_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("loads.csv").write_text("name,force\nlight,1\nheavy,3\n")
    result = gass.minimize(
        lambda p: {"value": p["area"], "stress": p["force"] * p["wear"] / p["area"]},
        {"area": {"min": 0.1, "max": 10}},
        cases={"load": Path("loads.csv"), "wear": np.array([1.0, 1.5])},
        constraints={"strong": "stress <= 2"},
        simulations=120,
    )
    assert result.value == pytest.approx(2.25, rel=1e-3)
    assert result.best.worst_case["strong"] == "heavy/1.5" and len(result.best.cases) == 4
    assert result.evaluations < result.simulations == len(result.run.simulations) <= 120
