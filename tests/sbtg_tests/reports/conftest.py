import os
import shutil

import pytest


@pytest.fixture(scope="module")
def browser():
    """Chromium, from the variable CHROMIUM or from the PATH. CI requires it."""
    names = os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"
    program = next(filter(None, map(shutil.which, names)), None)
    if not program:
        complain = pytest.fail if os.environ.get("SBTG_BROWSER") == "required" else pytest.skip
        complain("Chromium is absent; install it, or set CHROMIUM to its path")
    with pytest.importorskip("playwright.sync_api").sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program)


@pytest.fixture
def visit(browser):
    """Open a report, with no network. It may raise no error or dialog, and load no other file."""
    troubles, contexts = [], []

    def open_page(path, width=1280, scripts=True, **options):
        size = {"width": width, "height": 900}
        contexts.append(
            browser.new_context(viewport=size, java_script_enabled=scripts, offline=True, **options)
        )
        page, own = contexts[-1].new_page(), (path.as_uri(), "data:")
        page.set_default_timeout(120_000)
        page.on("pageerror", troubles.append)
        page.on("dialog", lambda dialog: (troubles.append(dialog.message), dialog.dismiss()))
        page.on("console", lambda said: said.type == "error" and troubles.append(said.text))
        page.on("request", lambda asked: asked.url.startswith(own) or troubles.append(asked.url))
        page.goto(path.as_uri())
        if scripts:
            page.wait_for_selector("body[data-ready]")
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert troubles == []
