"""The manual's Python, and the example notebook."""

import re
import shutil

import nbclient
import nbformat
import pytest
from conftest import ROOT, run_script


@pytest.mark.parametrize("page", ["README.md", "docs/guides/python.md"])
def test_the_snippets_of_a_page_run_in_turn(page):
    snippets = re.findall(r"(?ms)^```python\n(.*?)^```", (ROOT / page).read_text())
    assert snippets
    assert "warning" not in run_script("\n".join(snippets))


def test_the_notebook_runs_and_resumes_in_a_new_kernel():
    shutil.copy(ROOT / "examples/notebook/tour.ipynb", ".")
    for is_again in [False, True]:
        notebook = nbformat.read("tour.ipynb", 4)
        nbclient.NotebookClient(notebook, timeout=180, kernel_name="python3").execute()
        outputs = [own for cell in notebook.cells for own in cell.get("outputs", [])]
        text = "".join(own.get("text", "") for own in outputs)
        assert "[################] 200 evaluations" in text and ("resuming" in text) == is_again
        pages = [own.get("data", {}).get("text/html", "") for own in outputs]
        assert any("<iframe" in own for own in pages) and any("<table" in own for own in pages)


def test_a_traceback_shows_the_lines_of_a_cell():
    source = "import gass\ndef loss(params):\n    return params['typo']\n"
    source += "gass.minimize(loss, {'x': {'min': 0, 'max': 1}}, evaluations=60)"
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(source)])
    nbclient.NotebookClient(notebook, timeout=180, allow_errors=True).execute()
    error = notebook.cells[0].outputs[-1]
    assert error.ename == "ObjectiveError" and "in loss\n    return params['typo']" in error.evalue
