"""Open pages in the machine's Chromium, as a reader without a network would."""

import shutil
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

from playwright.sync_api import sync_playwright

from support.needs import need

_FLAGS = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
_PATIENCE = 120_000  # ms; a machine that runs tests in parallel is slow
_COUNT_MARKS = """chart => {
    const canvas = chart.querySelector("canvas");
    if (!canvas) return chart.querySelectorAll("svg .role-mark > *").length;
    const pixels = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
    let coloured = 0;  // axes and labels are grey
    for (let at = 0; at < pixels.length; at += 4) {
        coloured += Math.abs(pixels[at] - pixels[at + 2]) > 60;
    }
    return coloured;
}"""


@contextmanager
def open_page(address, width=1366, height=800):
    """A Playwright page with its charts drawn, from a path or from a URL on loopback.

    Leaving the block fails on any console error, or any request to another place.
    """
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    need(chromium, "chromium on PATH")
    url = address.resolve().as_uri() if isinstance(address, Path) else address
    problems = []

    def allow_only_own(route):
        if urlsplit(route.request.url)[:2] == urlsplit(url)[:2]:
            route.continue_()
        else:
            problems.append(f"request for {route.request.url}")
            route.abort()

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=_FLAGS)
        page = browser.new_page(viewport={"width": width, "height": height})
        page.set_default_timeout(_PATIENCE)
        page.route("**/*", allow_only_own)
        page.on("console", lambda line: line.type == "error" and problems.append(line.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.goto(url)
        wait_until_drawn(page)
        yield page
        browser.close()
    assert problems == []


def wait_until_drawn(page):
    page.wait_for_selector("body[data-drawn]", state="attached")


def drawn_charts(page):
    """How many charts the page has. Each must show data, not only axes."""
    marks = [chart.evaluate(_COUNT_MARKS) for chart in page.locator(".chart").all()]
    assert all(marks), f"marks in each chart: {marks}"
    return len(marks)
