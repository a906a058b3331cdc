"""How soon the page paints and how evenly it scrolls, beside a static page of as many plain rows."""

import time
from statistics import median

from playwright.sync_api import Page

from .browser import Dashboard, chromium
from .common import files, load, percentile, show

_LOADS = 9
_PAINTED = """() => new Promise((resolve) => {
  const look = () => document.querySelector("#timeline [data-task]")
    ? requestAnimationFrame(() => resolve(performance.now())) : requestAnimationFrame(look);
  look();
})"""
_FRAMES = """async () => {
  const box = document.getElementById("timeline"), times = [];
  for (let frame = 0; frame < 240; frame++) {
    box.scrollTop += frame % 120 < 80 ? 40 : -40;
    times.push(await new Promise(requestAnimationFrame));
  }
  return times.slice(1).map((time, index) => time - times[index]);
}"""


def _scroll(page: Page) -> list[float]:
    frames = page.evaluate(_FRAMES)
    return [float(percentile(frames, 0.5)), float(percentile(frames, 0.95))]


def _measure(page: Page, name: str) -> list[object]:
    scenario, _ = load(name)
    with Dashboard("replay", *files(name), "--serve", "--effort", 0.1) as server:
        server.seek(scenario.station, scenario.start.replace(hour=12).isoformat(), 900)
        while (controls := server.ask("/api/replay", {}))["planned"] != controls["end"]:
            time.sleep(1)
        tools, paints = page.context.new_cdp_session(page), {False: list[float](), True: []}
        for is_first_visit in [True, False] * _LOADS:
            if is_first_visit:
                tools.send("Network.clearBrowserCache")
            page.goto(server.url)
            paints[is_first_visit].append(page.evaluate(_PAINTED))
        return [name, *(round(median(own)) for own in paints.values()), *_scroll(page)]


def main() -> None:
    with chromium() as browser:
        page = browser.new_page(viewport={"width": 1440, "height": 860})
        rows = [_measure(page, name) for name in ("Newark", "tenfold")]
        page.goto("about:blank")
        page.set_content('<div id="timeline" style="height:800px;overflow:auto">' + "<p>A row of text</p>" * 2000)
        rows.append(["A static page", "", "", *_scroll(page)])
    show(
        "The dashboard at noon",
        ["", "First paint, ms", "With an empty cache", "Median frame, ms", "95th percentile, ms"],
        rows,
    )


if __name__ == "__main__":
    main()
