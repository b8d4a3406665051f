"""Headless Chromium, for the tests of the dashboard."""

import contextlib
import os
import shutil

import pytest
from selenium import webdriver
from selenium.webdriver.support.wait import WebDriverWait

_FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --disable-dev-shm-usage --window-size=1400,1100"
)


class Page:
    def __init__(self, driver):
        self.driver = driver

    def open(self, address):
        self.driver.get("about:blank")
        self.errors()
        self.driver.get(address)

    def run(self, expression):
        return self.driver.execute_script(f"return {expression}")

    def texts(self, selector):
        return self.run(f"[...document.querySelectorAll({selector!r})].map(found => found.textContent)")

    def wait_for(self, selector, text=""):
        """The texts of the matching elements, once one of them has `text` in it."""
        WebDriverWait(self.driver, 120, 0.2).until(
            lambda _: any(text in found for found in self.texts(selector)), f"no {text!r} in {selector}"
        )
        return self.texts(selector)

    def search(self, name):
        """Type into the search box, once it is offered, and press Enter."""
        box = self.driver.find_element("id", "vertex")
        WebDriverWait(self.driver, 120, 0.2).until(lambda _: box.is_displayed(), "no search box")
        box.clear()
        box.send_keys(name + "\n")

    def errors(self):
        """Exceptions, failed loads and whatever the content policy refused, since this was last called."""
        return [entry["message"] for entry in self.driver.get_log("browser") if entry["level"] == "SEVERE"]


@contextlib.contextmanager
def chromium():
    browser, driver = (
        shutil.which("chromium") or shutil.which("chromium-browser"),
        shutil.which("chromedriver"),
    )
    if not (browser and driver):
        give_up = pytest.fail if os.environ.get("CUTSTREAM_REQUIRE_BROWSER") == "1" else pytest.skip
        give_up("chromium and chromedriver are not both on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = browser
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    as_root = hasattr(os, "geteuid") and os.geteuid() == 0  # Chromium's sandbox refuses root.
    for flag in _FLAGS.split() + ["--no-sandbox"] * as_root:
        options.add_argument(flag)
    # With the driver's path given, Selenium downloads nothing.
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as session:
        yield Page(session)
