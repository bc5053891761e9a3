import os
import shutil

import pytest

from pmuplace.report.html.page import as_html

_BROWSERS = ("chromium", "chromium-browser", "google-chrome", "chrome")
_QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium from PATH. Without one the tests skip, but in CI they fail."""
    executable = next(filter(None, map(shutil.which, _BROWSERS)), None)
    if executable is None:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("No Chromium on PATH: install it to test the report page.")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable, args=_QUIET)


@pytest.fixture
def open_report(browser, tmp_path):
    """Opens a run's page. The test fails if it requests anything or writes to the console."""
    page, path = browser.new_page(viewport={"width": 1300, "height": 900}), tmp_path / "report.html"
    faults = []
    page.on("console", lambda message: faults.append(message.text))
    page.on("pageerror", lambda error: faults.append(str(error)))
    page.on("request", lambda sent: sent.url == path.as_uri() or faults.append(sent.url))

    def open_page(analysis):
        path.write_bytes(as_html(analysis))
        page.goto(path.as_uri())
        page.wait_for_selector("#search:enabled")
        return page

    yield open_page
    page.close()
    assert faults == []
