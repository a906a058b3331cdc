"""Looking at a page. OFFBLOCK_TEST_PICTURES names a folder for the screens."""

import os
from pathlib import Path

from axe_playwright_python.sync_playwright import Axe


def look_at(page, name):
    """The screen has no serious fault of accessibility, and nothing runs off its side."""
    found = Axe().run(page).response["violations"]
    serious = [(v["id"], [n["html"] for n in v["nodes"]][:3]) for v in found if v["impact"] in ("serious", "critical")]
    assert serious == []
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
    if folder := os.environ.get("OFFBLOCK_TEST_PICTURES"):
        page.screenshot(path=Path(folder) / f"{name}.png", full_page=True)


def press(page, name):
    page.get_by_role("button", name=name, exact=True).first.click()


def tap(phone, name):
    phone.wait_for_timeout(750)  # or it counts as a bounce of the last
    press(phone, name)
