"""The size of a report, and the time to write it and to open it. Run it on an idle machine.

It needs `playwright`, and Chromium on the PATH or in the variable CHROMIUM.
"""

import os
import shutil
import statistics
import time

from common import campaign, folder, hardware, head, parser, row
from playwright.sync_api import sync_playwright

import sbtg

args = parser(__doc__).parse_args()
GEARBOX = {
    "slow": "always[0,20] speed < 120",
    "calm": "always[0,10] rpm < 4750",
    "AT6a": "(always[0,30] rpm < 3000) -> always[0,4] speed < 35",
}
CAMPAIGNS = [
    ("F-16", sbtg.load_problem("f16"), 5000),
    ("chasing cars, 40 inputs", sbtg.load_problem("cc1", instance=2), 5000),
    (
        "transmission, three requirements",
        sbtg.Problem(sbtg.load_problem("at1").system, GEARBOX),
        5000,
    ),
    ("F-16", sbtg.load_problem("f16"), 50_000),
]


def seconds_to_open(browser, path):
    """From a new tab with an empty cache, until every plot has been drawn."""
    page = browser.new_page()
    page.wait_for_timeout(2000)  # the browser is still busy with its new window
    began = time.perf_counter()
    page.goto(path.resolve().as_uri())
    page.wait_for_selector("body[data-ready] #chart canvas")
    page.evaluate("new Promise((done) => requestAnimationFrame(() => setTimeout(done)))")
    spent = time.perf_counter() - began
    page.close()
    return spent


if not (chromium := shutil.which(os.environ.get("CHROMIUM", "chromium"))):
    raise SystemExit("Chromium is absent: install it, or set CHROMIUM to its path.")
hardware()
head("campaign", "evaluations", "MB", "seconds to write", "seconds to open")
for number, (name, problem, budget) in enumerate(CAMPAIGNS[: 1 if args.quick else None]):
    out, budget = folder(args, "report", str(number)), 50 if args.quick else budget
    result = campaign(out, problem, sbtg.PartX(), 1, budget=budget)
    began = time.perf_counter()
    path = result.report(out / "report.html")
    written = time.perf_counter() - began
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium)
        opened = statistics.median(seconds_to_open(browser, path) for _ in range(5))
    row(name, f"{budget:,}", f"{path.stat().st_size / 1e6:.1f}", f"{written:.1f}", f"{opened:.1f}")
