"""Drives headless Chromium for tests/e2e/results/page.rs: check_page.py ADDRESS MARKUP"""

import sys
from pathlib import Path

from chromium import assert_offline_and_quiet, start_browser, text, widths
from selenium.webdriver.support.ui import WebDriverWait

address, markup = sys.argv[1:]


def check(browser, evaluations, scripts):
    assert f"Evaluations\n{evaluations}\n" in text(browser, ".tiles"), text(browser, ".tiles")
    for selector, count in [
        ("#progress path.best", 1),
        ("#progress path.usual", 1),
        ("#variables path.band", 3),
        ("#variables path.dots", 3),
        ("#workers .strip path", 1),
    ]:
        found = widths(browser, f"{selector}:not(.sign)")
        assert len(found) == count and min(found) > 1, (selector, found)
    for section in ["#designs", "#variables", "#workers", "#failures"]:
        assert markup[:20] in text(browser, section), section
    assert browser.title == "study.toml · gass"
    elements = "return document.querySelectorAll('script, img').length"
    assert browser.execute_script(elements) == scripts
    assert browser.get_log("browser") == []


with start_browser() as browser:
    browser.get(Path("report.html").resolve().as_uri())
    check(browser, 16, scripts=0)
    assert_offline_and_quiet(browser)

    browser.get(f"http://{address}/")
    check(browser, 16, scripts=1)
    assert text(browser, ".state") == "running"
    browser.execute_script("document.querySelector('details').open = true")
    Path("go").touch()
    WebDriverWait(browser, 120).until(lambda _: text(browser, ".state") == "finished")
    check(browser, 40, scripts=1)
    assert markup in text(browser, "details[open] pre")
print("checked")
