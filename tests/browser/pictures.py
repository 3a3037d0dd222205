"""Draws the manual's pictures anew: `python -m tests.browser.pictures`, after `make test-browser`."""

import os
import shutil
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

import heatnet_ca
import instances
from heatnet_ca.output.plots import draw, save_picture
from instances.template import village

DOCS = Path(__file__).parents[2] / "docs"


def photograph(browser, result, name, chosen, last):
    """The top of the result's page, down to the element `last`, with a consumer's values beside the map."""
    with tempfile.TemporaryDirectory() as folder:
        result.report(file := Path(folder, "page.html"))
        page = browser.new_page(viewport={"width": 1240, "height": 1600})
        page.goto(file.as_uri())
        page.wait_for_selector("body[data-drawn=all]")
        page.fill("#query", chosen)
        page.press("#query", "Enter")
        page.click("#whole")
        box = page.locator(last).bounding_box()
        page.screenshot(
            path=DOCS / name, clip={"x": 0, "y": 0, "width": 1240, "height": box["y"] + box["height"] + 16}
        )


def main():
    demo = heatnet_ca.solve(instances.example("demo"))
    save_picture(draw(demo, "map"), DOCS / "map.png")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=shutil.which(os.environ.get("CHROMIUM", "chromium"))
        )
        photograph(browser, demo, "report.png", "house55", "#viewer")
        photograph(browser, heatnet_ca.solve(village()), "village.png", "school", "#limits")


if __name__ == "__main__":
    main()
