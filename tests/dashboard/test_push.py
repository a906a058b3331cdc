"""Web Push, against a stand-in for a push service. No real phone or service is tried."""

import time
from types import SimpleNamespace

import pytest
from desk_client import Client
from desk_day import ramp_day
from push_service import PushService, signed_claims
from secure import Certificate
from tiny import Station, event, write_day

from benchmarks.browser import Dashboard
from offblock import InputError
from offblock.dashboard.http import push
from offblock.dashboard.sources.links import Links, Subscription
from offblock.dashboard.views.history import History
from offblock.dashboard.views.view import View
from offblock.stream.service.settings import Settings


@pytest.mark.parametrize(
    "endpoint",
    [
        "http://fcm.googleapis.com/x",
        "https://push.invalid/x",
        "https://fcm.googleapis.com.push.invalid/x",
        "https://fcm.googleapis.com@push.invalid/x",
        "https://push.invalid#@fcm.googleapis.com/x",
        "https://push.invalid\\.push.apple.com/x",
        "https://push.invalid/.push.apple.com",
        "https://notpush.apple.com/x",
        "https://fcm.googleapis.com:8443/x",
        "https://fcm.googleapis.com/x\r\nHost: push.invalid",
        "https://[/x",
        "",
    ],
)
def test_an_address_outside_the_setting_is_refused_by_its_text_alone(endpoint):
    with pytest.raises(InputError, match="push_services"):
        push.require_listed(endpoint, Settings().push_services)


@pytest.mark.parametrize("host", ["fcm.googleapis.com", "web.push.apple.com:443", "updates.push.services.mozilla.com"])
def test_the_usual_services_are_listed(host):
    assert push.require_listed(f"https://{host}/a%2Fb", Settings().push_services).raw_path == "/a%2Fb"


async def ringing(monkeypatch, services):
    """A sender for ana, during a closure, whose posts are noted and not made."""
    day = Station(**{name: ramp_day()[name] for name in ("flights", "standards", "shifts", "vehicles", "rules")})
    day.send("ramp_closed", "08:30", since="08:30", until="09:00")
    view, links, clock, posts = View(day.planner._timeline.planner.store, History()), Links(), [1000.0], []
    monkeypatch.setattr(push, "time", SimpleNamespace(monotonic=lambda: clock[0], time=time.time))
    await links.issue("XYZ", "ana", "dana")
    await links.subscribe(links.of("XYZ", "ana"), Subscription(endpoint="https://push.invalid/x", p256dh="", auth=""))
    source = SimpleNamespace(channels={"XYZ": SimpleNamespace(view=view)}, now=lambda _: view.store.state.now)
    sender = push.PushSender(source, links, Settings(push_services=services))

    async def post(session, subscription, message):
        push.require_listed(subscription.endpoint, services)
        posts.append(message.title)
        return 201, 0

    async def after(seconds):
        clock[0] += seconds
        for own in sender._due():
            await sender._ring(None, *own)
        return len(posts)

    return SimpleNamespace(day=day, view=view, sender=sender, post=post, after=after)


async def test_a_closure_rings_each_minute_until_it_is_answered(monkeypatch):
    own = await ringing(monkeypatch, ["push.invalid"])
    monkeypatch.setattr(own.sender, "_post", own.post)
    assert [await own.after(seconds) for seconds in (0, 30, 31, 61)] == [1, 1, 2, 3]
    own.day.send("obligation_answered", "08:33", obligations=[o.id for o in own.view.obligations.open_to(["S1"])])
    own.view.obligations.refresh(own.view.store.state.obligations)
    assert await own.after(61) == 3


async def test_a_stored_address_that_has_left_the_setting_is_not_posted_to(monkeypatch):
    own = await ringing(monkeypatch, [])
    await own.after(0)  # with no session, so that it could not connect
    assert own.sender.unreachable("XYZ") == [
        {"staff": "ana", "why": "its push service is not in push_services, or its keys are damaged"}
    ]


@pytest.mark.slow
def test_a_phone_rings_for_a_job_a_change_a_recall_and_a_closure(tmp_path, kernels):
    arguments = "run", write_day(tmp_path, ramp_day(), [])[0], "--data", tmp_path / "data", "--clock", "event"

    def news(kind, at, **fields):
        assert server.ask("/api/feed", event(kind, at, **fields))["refused"] == []

    def unreachable(wanted):
        desk.until(lambda now: [own["why"] for own in now["status"]["unreachable"]] == wanted)

    with PushService(Certificate(tmp_path)) as service:
        with Dashboard(
            *arguments, settings=service.settings | {"OFFBLOCK_PUSH_CONTACT": "mailto:a@b.invalid"}
        ) as server:
            desk = Client(server)
            ana = desk.phone("ana")
            key = ana.ask("/staff/ana/push")[1]["key"]
            news("flight_updated", "08:30", flight="F3", stand="A")
            unreachable(["the page is closed, and alerts are off"])
            assert desk.ask("/staff/ana/push", service.subscription)[0] == 403
            for wrong in {"endpoint": "https://push.invalid/x"}, {"keys": {"p256dh": "AAAA", "auth": "AAAA"}}:
                assert ana.ask("/staff/ana/push", service.subscription | wrong)[0] == 400
            assert ana.ask("/staff/ana/push", service.subscription) == (200, {"key": key, "subscribed": True})
            unreachable([])

            news("flight_updated", "09:06", flight="F3", stand="A")
            first = service.next()
            assert (first.title, first.body, first.path) == ("New job", "XY1 at A, 09:20.", "/phone")
            assert (first.headers["Urgency"], first.headers["Content-Encoding"]) == ("high", "aes128gcm")
            assert int(first.headers["TTL"]) > 0
            claims = signed_claims(first.headers["Authorization"], key)
            assert (claims["aud"], claims["sub"]) == (f"https://{service.host}", "mailto:a@b.invalid")
            assert time.time() < claims["exp"] <= time.time() + 86400
            assert desk.ask("")[1]["status"]["owed"] == {"job": 2}  # a push answers nothing
            assert ana.tap("ana", "1", "acknowledge") == (202, "accepted")

        # The key and the subscription outlast a restart.
        with Dashboard(*arguments, settings=service.settings) as server:
            desk = Client(server)
            service.answers = [(307, {"Location": "/elsewhere", "Retry-After": "2"}), (429, {"Retry-After": "1"})]
            news("flight_delayed", "09:07", flight="F1", departure="10:10")
            unreachable(["its push service answers 307"])
            tries = [service.next() for _ in range(3)]
            assert [(own.title, own.path, own.status) for own in tries] == [
                ("Job changed", "/phone", status) for status in (307, 429, 201)
            ]
            assert signed_claims(tries[0].headers["Authorization"], key)
            news("flight_cancelled", "09:08", flight="F1")
            assert service.next().title == "Job taken back"
            service.answers = [(410, {})]
            news("ramp_closed", "09:09", since="09:09", until="09:30")
            last = service.next()
            assert (last.title, last.repeats) == ("Ramp closed", True)
            unreachable(["the page is closed, and alerts are off"])
