"""The pages as they are deployed: installed over HTTPS, and on the wall clock at midnight."""

import json
import re
import sys
from datetime import UTC, datetime, timedelta

from desk_day import ramp_day
from playwright.sync_api import expect
from push_service import PushService
from screens import look_at, press, tap
from secure import Certificate, behind_https
from tiny import event, flight, scenario, shift, standard, write_day

from benchmarks.browser import Dashboard, find_chromium

#: A browser with no network has no push service, so it gives the stand-in's subscription.
SUBSCRIBING = """PushManager.prototype.getSubscription = async () => null;
PushManager.prototype.subscribe = async () => ({ toJSON: () => (%s) });"""


def test_the_phone_installs_over_https_rings_and_opens_on_a_stalling_line(browser, tmp_path):
    certificate = Certificate(tmp_path)
    arguments = "run", write_day(tmp_path, ramp_day(), [])[0], "--data", tmp_path / "data", "--clock", "event"
    with (
        PushService(certificate) as service,
        Dashboard(*arguments, settings=service.settings) as server,
        behind_https(server.port, certificate) as proxy,
        # Only a lasting profile may install a page.
        browser.browser_type.launch_persistent_context(
            tmp_path / "profile",
            executable_path=find_chromium(),
            args=[f"--ignore-certificate-errors-spki-list={certificate.fingerprint}"],
            viewport={"width": 390, "height": 780},
        ) as context,
    ):
        expect.set_options(timeout=30_000)
        origin, phone = f"https://127.0.0.1:{proxy.port}", context.new_page()
        context.add_init_script(SUBSCRIBING % json.dumps(service.subscription))
        phone.goto(f"{origin}/phone#{server.ask('/api/stations/XYZ/staff/ana/link', {})['token']}")
        expect(phone.locator("#who")).to_have_text("ana")
        assert [(own["secure"], own["httpOnly"]) for own in context.cookies()] == [(True, True)]
        phone.evaluate("navigator.serviceWorker.ready")
        tools = context.new_cdp_session(phone)
        assert tools.send("Page.getInstallabilityErrors")["installabilityErrors"] == []

        expect(phone.locator("#alerts")).to_contain_text("cannot ring while the page is closed")
        look_at(phone, "phone-alerts-off")
        context.grant_permissions(["notifications"], origin=origin)
        press(phone, "Turn alerts on")
        expect(phone.locator("#alerts")).to_be_hidden()
        server.ask("/api/feed", event("source_polled", "09:06", source="the clock"))
        push, registrations = service.next(), []
        tools.on("ServiceWorker.workerRegistrationUpdated", lambda told: registrations.extend(told["registrations"]))
        tools.send("ServiceWorker.enable")
        expect(phone.locator("#current")).to_contain_text("New job")
        message = json.dumps({"title": push.title, "body": push.body, "repeats": push.repeats})
        delivery = {"origin": origin, "registrationId": registrations[0]["registrationId"], "data": message}
        tools.send("ServiceWorker.deliverPushMessage", delivery)
        shown = """async () => {
          for (let tries = 0; tries < 300; tries++, await new Promise((go) => setTimeout(go, 100))) {
            const [own] = await (await navigator.serviceWorker.ready).getNotifications();
            if (own) return [own.title, own.body];
          }
        }"""
        assert phone.evaluate(shown) == ["New job", "XY1 at A, 09:20."]

        proxy.stalls = True
        phone.reload(timeout=90_000)
        expect(phone.locator("#stale")).to_contain_text("No signal")
        expect(phone.locator("#current")).to_contain_text("XY1 · load")


#: The command, with a wall clock that begins at the given second and runs on.
AT_ANOTHER_TIME = "import time_machine; time_machine.travel({}, tick=True).start(); "
AT_ANOTHER_TIME += "from offblock.cli.main import main; main()"


def test_at_midnight_on_the_wall_clock_nothing_is_forgotten_or_moved_to_another_day(page, new_phone, tmp_path):
    midnight = datetime(2025, 5, 1, 22, tzinfo=UTC)  # in Berlin

    def at(minutes):
        return (midnight + timedelta(minutes=minutes)).isoformat()

    day = scenario(
        timezone="Europe/Berlin",
        start=at(-60),
        flights=[flight("XY1", at(45)), flight("XY2", at(38), "B")],
        standards=[standard("load", -40)],
        shifts=[shift(name, start=at(-120), end=at(300)) for name in ("ANA", "BEN")],
        rules={"dispatch": 15},
    )
    arguments = "run", write_day(tmp_path, day, [])[0], "--data", tmp_path / "data"

    def started(seconds, **options):
        program = [sys.executable, "-c", AT_ANOTHER_TIME.format(midnight.timestamp() + seconds)]
        return Dashboard(*arguments, program=program, **options)

    with started(-170) as server:
        page.goto(server.url)
        expect(page.locator("#date")).to_contain_text("Thu 01 May")
        tasks = server.ask("/api/stations/XYZ")["tasks"]
        phone = new_phone(page, next(own for own in tasks if own["job"] == "XY1")["team"][0][1].lower())
        server.ask("/api/stations/XYZ/events", {"type": "flight_cancelled", "flight": "XY1"})
        expect(phone.locator("#alarm")).to_contain_text("XY1 · load at A, 00:05, is no longer yours")

    with started(-5, port=server.port) as server:
        expect(page.locator("#date")).to_contain_text("Fri 02 May")
        expect(phone.locator("#clock")).to_have_text("00:00")
        expect(page.get_by_role("region", name="◆ Exceptions")).to_contain_text("Recall not acknowledged")
        tap(phone, "Understood")
        expect(page.get_by_role("region", name="◆ Exceptions")).not_to_contain_text("Recall")
        press(page, "Report…")
        press(page, "Started")
        page.get_by_label("Task", exact=True).fill("XY2 load")
        page.get_by_label("Time (").fill("23:59")
        press(page, "What if?")
        expect(page.locator("#dialog")).to_contain_text("started at Thu 01 May 23:59")
        press(page, "Confirm")
        expect(page.locator('#timeline [data-task="XY2/load"]')).to_have_attribute("title", re.compile("23:59.00:29"))
        page.goto(f"{server.url}/handover")
        expect(page.get_by_role("region", name="What happened")).to_contain_text("Thu 01 May 23:5")
