"""Drives headless Chromium for tests/e2e/page.rs: check_page.py ADDRESS MARKUP"""

import shutil
import sys
from pathlib import Path

from selenium import webdriver
from selenium.webdriver.support.ui import WebDriverWait

address, markup = sys.argv[1:]


def start_browser():
    options = webdriver.ChromeOptions()
    options.binary_location = shutil.which("chromium")
    for flag in [
        "--headless",
        "--no-sandbox",
        "--disable-background-networking",
        "--no-proxy-server",
        "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost",
    ]:
        options.add_argument(flag)
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    return webdriver.Chrome(options, webdriver.ChromeService(shutil.which("chromedriver")))


def text(browser, selector):
    return browser.execute_script("return document.querySelector(arguments[0]).innerText", selector)


def widths(browser, selector):
    script = "return [...document.querySelectorAll(arguments[0])].map(p => p.getBBox().width)"
    return browser.execute_script(script, selector)


def check(browser, evaluations, scripts):
    assert f"Evaluations\n{evaluations}\n" in text(browser, ".tiles"), text(browser, ".tiles")
    for selector, count in [
        ("#progress path.best", 1),
        ("#progress path.usual", 1),
        ("#variables path.band", 3),
        ("#variables path.dots", 3),
        ("#workers .strip path", 1),
    ]:
        found = widths(browser, selector)
        assert len(found) == count and min(found) > 1, (selector, found)
    for section in ["#variables", "#workers", "#failures"]:
        assert markup[:20] in text(browser, section), section
    assert browser.title == "study.toml · gass"
    elements = "return document.querySelectorAll('script, img').length"
    assert browser.execute_script(elements) == scripts
    assert browser.get_log("browser") == []


with start_browser() as browser:
    browser.get(Path("report.html").resolve().as_uri())
    check(browser, 16, scripts=0)
    assert browser.execute_script("return performance.getEntriesByType('resource')") == []

    browser.get(f"http://{address}/")
    check(browser, 16, scripts=1)
    assert text(browser, ".state") == "running"
    browser.execute_script("document.querySelector('details').open = true")
    Path("go").touch()
    WebDriverWait(browser, 120).until(lambda _: text(browser, ".state") == "finished")
    check(browser, 40, scripts=1)
    assert markup in text(browser, "details[open] pre")
print("checked")
