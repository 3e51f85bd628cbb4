"""Checks the reports of a design, a calibration and two fronts, for tests/e2e/results/report.rs."""

import json
import sys
from pathlib import Path

from chromium import assert_offline_and_quiet, start_browser, text, widths
from selenium.webdriver import ActionChains
from selenium.webdriver.common.by import By
from selenium.webdriver.support.expected_conditions import staleness_of
from selenium.webdriver.support.ui import WebDriverWait

markup, address = sys.argv[1:]


def load(name, sections):
    browser.get(Path(f"{name}.html").resolve().as_uri())
    found = [section.get_attribute("id") for section in find("section")]
    assert found == [*sections, "importance", "progress", "variables", "failures", "workers"], found
    assert not find("script, img")
    assert_offline_and_quiet(browser)
    return json.loads(Path(f"{name}.json").read_text())


def find(selector):
    return browser.find_elements(By.CSS_SELECTOR, selector)


def shown_cards():
    script = """return [...document.querySelectorAll('.design foreignObject')]
        .filter(card => getComputedStyle(card).display != 'none').map(card => card.firstChild.innerText)"""
    return browser.execute_script(script)


def assert_card_of(front, element):
    (design,) = [own for own in front if f"design-{own['id']}" == element.get_attribute("id")]
    (card,) = shown_cards()
    assert f"Evaluation {design['id']}\n" in card and markup[:20] in card, card
    shown = dict(line.rsplit(" = ", 1) for line in card.splitlines() if " = " in line)
    assert abs(float(shown["x"]) - design["params"]["x"]) < 1e-4, (card, design)


def check_design():
    result = load("design", ["designs", "constraints"])
    assert text(browser, "#designs th.number") == str(result["best"]["id"])
    assert "\nfar\t" in text(browser, "#designs")
    verdicts = {row.split("\t")[0]: row for row in text(browser, "#constraints table").splitlines()}
    assert "binds" in verdicts["low"] and "has room" in verdicts["loose"], verdicts
    assert text(browser, "#importance td") == "x" and "had not seen" in text(browser, "#importance")
    assert "settled" not in text(browser, "main")
    # Each kind has a shape of its own, and a word in the legend.
    kinds = ["dots", "infeasible", "imported", "broken"]
    paths = [find(f"#progress > svg path.{kind}")[0].get_attribute("d") for kind in kinds]
    assert len({path.split("M")[1].split(" ", 1)[1].lstrip("0123456789") for path in paths}) == 4
    for word in ["feasible", "infeasible", "imported", "failed", "amended"]:
        assert word in find("#progress")[0].get_attribute("textContent"), word
    assert len(find("#progress path.amendment")) == 2
    assert min(widths(browser, "#progress path.import")) > 1


def check_calibration():
    load("calibration", ["fit", "designs"])
    assert "±" in text(browser, "#parameters") and min(widths(browser, "#fit path.best")) > 100
    # The late gains are far too small to show on the value's own axis.
    steps = find("#progress path.gap")[0].get_attribute("d").split("L")[1:]
    assert len({step.split()[1] for step in steps}) >= 4, steps


def check_two_goals():
    front = load("two", ["front", "designs", "constraints"])["front"]
    designs = find(".design")
    assert len(designs) == len(front) and shown_cards() == []
    for element in [designs[-1], designs[0]]:
        ActionChains(browser).move_to_element(element.find_element(By.TAG_NAME, "circle")).perform()
        assert_card_of(front, find(".design:hover")[0])
    ActionChains(browser).click().move_to_element(find("h1")[0]).perform()
    assert_card_of(front, find(".design:focus")[0])
    assert "Hypervolume" in text(browser, "#progress h2")
    assert len(find("#importance .card")) == 2


def check_three_goals():
    front = load("three", ["front", "designs", "constraints"])["front"]
    assert len(find(".upright")) == 3 and len(find(".design")) == len(front)
    assert min(widths(browser, ".design .strand")) > 400
    browser.execute_script("arguments[0].focus()", find(".design")[1])
    assert_card_of(front, find(".design")[1])


def check_live_front():
    """A design's card stays open while the page refreshes."""
    front = json.loads(Path("two.json").read_text())["front"]
    browser.get(f"http://{address}/")
    page = browser.execute_script(
        "document.querySelector('.design').focus(); return document.querySelector('main')"
    )
    WebDriverWait(browser, 120).until(staleness_of(page))
    (card,) = shown_cards()
    assert any(f"Evaluation {design['id']}\n" in card for design in front), card


with start_browser() as browser:
    check_design()
    check_calibration()
    check_two_goals()
    check_three_goals()
    check_live_front()
print("checked")
