import csv
import io
import shutil
from pathlib import Path

import gass
import pytest
from conftest import ROOT, command


def test_a_run_gives_its_history_series_table_and_report():
    variables = {"x": {"min": -1, "max": 1}, "kind": {"choices": ["NA", "01", "=1+1", "<b>"]}}

    def model(params):
        if params["x"] > 0.6:
            raise ValueError("too far")
        return {"value": params["x"] ** 2, "wave": [params["x"], 1.0], "half": params["x"] / 2}

    result = gass.minimize(model, variables, evaluations=40, population=40, out="a.run")
    run = gass.load(Path("a.run"))
    history, frame = run.history, run.dataframe()
    assert run.best == result.best == run.top(3)[0] and run.front == [] and result.failed > 0
    assert run.result.evaluations == len(history) == len(frame) == 40
    assert list(frame.columns) == next(csv.reader(io.StringIO(command("export", "a.run"))))
    for name in variables:
        assert list(frame[name]) == [row["params"][name] for row in history]
    assert list(frame["feasible"]) == [row["status"] == "ok" for row in history]
    assert frame["value"].isna().sum() == result.failed

    waves = run.series("wave")
    assert len(waves) == 40 - result.failed and waves[run.best.id] == [result.params["x"], 1.0]
    with pytest.raises(KeyError, match="wave"):
        run.series("wav")
    assert "<svg" in run.report("report.html") == Path("report.html").read_text()
    assert run._repr_html_().count("<") == 2


def test_a_run_of_the_first_release_opens():
    stored = next((ROOT / "tests/fixtures/format-1").glob("*/**/run.db")).parent
    run = gass.load(shutil.copytree(stored, "old.run"))
    assert len(run.dataframe()) == run.result.evaluations > 0


def test_a_missing_or_damaged_run_is_an_error():
    with pytest.raises(gass.StudyError, match="there is no run"):
        gass.load("--nothing")
    Path("bad.run").mkdir()
    Path("bad.run/run.db").write_text("no database" * 100)
    with pytest.raises(gass.Error, match="run.db"):
        gass.Run("bad.run").dataframe()


def test_a_sweep_answers_what_if_in_each_form():
    variables = {"x": {"min": 0, "max": 2}, "v": {"min": 0, "max": 1, "size": 2}}
    result = gass.explore(
        lambda params: {"y": params["x"] ** 2 + sum(params["v"])},
        variables,
        explore={"designs": [{"x": 1, "v": [0, 1]}], "sample": 30},
        out="a.run",
    )
    assert (result.evaluations, result.stop, result.best) == (31, "explored", None)
    run = gass.load("a.run")
    assert run.predict(x=1, v=[0, 1]) == {"y": {"value": 2, "low": 2, "high": 2}}
    found = run.predict({"x": 1.5}, v=[0.5, 0.25])
    assert found["y"]["low"] <= 3 <= found["y"]["high"] < 3.1
    assert run.predict([{"x": 1.5}, {"x": 50}], v=[0.5, 0.25]) == [found, {"y": None}]
    with pytest.raises(gass.StudyError, match="no variable `z`"):
        run.predict(z=1)


def test_a_fixed_design_that_scatters_has_a_yield():
    variables = {"x": {"value": 0, "scatter": {"sigma": 1}}}
    result = gass.explore(
        lambda params: {"y": params["x"]}, variables, constraints={"low": "y <= 2"}, simulations=30
    )
    assert 0.97 < result.yield_["low"] <= 0.97725 <= result.yield_["high"] < 0.985
    assert result.scatter["y"]["std"] == pytest.approx(1, abs=0.02)
