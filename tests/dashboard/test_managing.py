"""The report and the outlook of a station that runs live."""

import json
from io import BytesIO

from clashing_days import day, events
from playwright.sync_api import expect
from pypdf import PdfReader
from screens import look_at, press
from tiny import write_day

from benchmarks.browser import Dashboard


def test_a_manager_reads_yesterday_and_an_old_day_and_applies_a_proposal(page, offblock, tmp_path):
    arguments = "run", write_day(tmp_path, day(1), [])[0], "--data", tmp_path / "data", "--clock", "event"
    with Dashboard(*arguments) as server:
        assert server.ask("/api/feed", list(events(5)))["refused"] == []
        page.set_default_timeout(180_000)  # these pages give way to all else that the machine does
        page.set_viewport_size({"width": 1280, "height": 860})
        page.goto(server.url)
        expect(page.locator("#account")).to_have_attribute("href", "report?station=XYZ")
        assert page.locator("header").bounding_box()["height"] < 60
        page.goto(f"{server.url}/report?station=XYZ")
        expect(page.locator("h1")).to_have_text("Report of XYZ, 2025-05-04")
        expect(page.locator("main")).to_contain_text("V was out of service")
        page.get_by_label("From", exact=True).fill("2025-05-01")
        press(page, "Show")
        expect(page.locator("h1")).to_have_text("Report of XYZ, 2025-05-01 to 2025-05-04")
        look_at(page, "report")
        printed = "".join(own.extract_text() for own in PdfReader(BytesIO(page.pdf())).pages)
        assert ("Departures that we held" in printed, "Show" in printed) == (True, False)

        report = server.ask("/api/stations/XYZ/report?from=2025-04-30&to=2025-05-02")
        assert [own["status"] for own in report["days"]] == ["missing", "whole", "whole"]
        assert [own["handling_delay"] for own in report["flights"] if own["flight"].startswith("XY1")] == [1, 2]
        asked = "report", "--station", "XYZ", "--data", tmp_path / "data", "--date", "2025-04-30..2025-05-02", "--json"
        assert json.loads(offblock(*asked).stdout) == report

        page.get_by_role("link", name="Outlook for a coming day").click()
        expect(page.get_by_label("Day")).to_have_value("2025-05-05")
        press(page, "Play the day")
        expect(page.locator("h1")).to_have_text("Outlook for XYZ, 2025-05-05", timeout=300_000)
        expect(page.locator("main")).to_contain_text("from 4 earlier days")
        look_at(page, "outlook")
        page.set_viewport_size({"width": 390, "height": 780})
        look_at(page, "outlook-narrow")
        page.get_by_role("button", name="Apply: One more person for ramp").first.click()
        expect(page.locator("#said")).to_contain_text("It is applied")
        while not server.ask("/api/stations/XYZ/decisions"):
            page.wait_for_timeout(100)
        page.reload()
        expect(page.get_by_role("cell", name="Applied")).to_have_count(1)
        assert any(own["id"].startswith("extra ramp") for own in server.ask("/api/stations/XYZ")["resources"])
        assert server.ask("/api/stations/XYZ/decisions")[-1]["steps"]
