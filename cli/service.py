"""Commands of the service on Kafka: serve, repartition and schema. Feed, tail, export and doctor take a folder too."""

import json
from enum import StrEnum
from functools import partial
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Exit, Option

from .options import (
    ClockOption,
    Config,
    Encoding,
    Json,
    Kafka,
    OptionalEvents,
    OrData,
    OutFolder,
    Prefix,
    ScenarioFile,
    Set,
    Url,
    span_of,
)
from .reports import describe
from .running import address_of, load_settings, reader_of, require_one_place, run, run_service
from .terminal import conclude, printable, progress, warn

if TYPE_CHECKING:
    from ..stream.core.errors import Finding

#: The most rejections that `feed` prints.
_LISTED = 50


class Document(StrEnum):
    scenario = "scenario"
    fleet = "fleet"
    event = "event"
    revision = "revision"
    assignment = "assignment"
    rebooking = "rebooking"
    rejection = "rejection"
    asyncapi = "asyncapi"


def serve(
    kafka: Kafka = None,
    clock: ClockOption = None,
    prefix: Prefix = None,
    partitions: Annotated[
        int | None, Option(help="The partitions of each topic that it creates.  [default: 6]")
    ] = None,
    replication: Annotated[
        int | None, Option(help="The replicas of each topic that it creates.  [default: up to 3]")
    ] = None,
    seed: Annotated[int | None, Option(help="The seed of the search.  [default: 0]")] = None,
    effort: Annotated[float | None, Option(help="Scales the work of every search.  [default: 1]")] = None,
    http_host: Annotated[
        str | None, Option("--host", "--http-host", help="Where health and metrics are served.  [default: 127.0.0.1]")
    ] = None,
    http_port: Annotated[
        int | None, Option("--port", "--http-port", help="Their port.  [default: the first free from 9464]")
    ] = None,
    config: Config = None,
    set_: Set = None,
) -> None:
    """Run a worker, and create the topics that are missing. SIGTERM stops it after the revision in hand."""
    flags = {"kafka": kafka, "clock": clock and clock.value, "prefix": prefix, "partitions": partitions, "seed": seed}
    flags |= {"replication": replication, "effort": effort, "http_host": http_host, "http_port": http_port}  # type: ignore[dict-item]
    settings = load_settings(config, set_, **flags)

    from ..stream.kafka.clients import tls_context
    from ..stream.service.monitoring import start_logging
    from ..stream.service.worker import Worker

    tls_context(settings)  # a bad file is bad input, and is said before anything starts
    start_logging(settings)
    run_service(lambda restarts, lost: Worker(settings, restarts, lost).run())


def feed(
    scenario: ScenarioFile,
    events: OptionalEvents = None,
    kafka: Kafka = None,
    speed: Annotated[
        float, Option(min=0, help="How many times faster than real time to send; 0 sends all at once.")
    ] = 1.0,
    prefix: Prefix = None,
    config: Config = None,
    set_: Set = None,
    encoding: Encoding = None,
    as_json: Json = False,
    wait: Annotated[float, Option(min=0, help="Seconds to wait for the next answer; 0 only sends.")] = 60,
    data: OrData = None,
    url: Url = None,
) -> None:
    """Send a day's scenario to the service, and then its events. A fleet takes the stations beside it along.

    The exit code is 1 if any of it is rejected.
    """
    from ..feeds.days import day_files, joined_folders, read_day
    from ..feeds.files import read_lines
    from ..stream.tools.feed import feed as produce
    from ..stream.tools.posting import post

    settings = load_settings(config, set_, kafka=kafka, prefix=prefix)
    require_one_place(kafka=kafka, data=data, url=url)
    address = address_of(data, url)
    send = partial(post, settings, address) if address else partial(produce, settings)
    days = [day.scenario for day in read_day(scenario, None, encoding, warn)]
    beside = (day_files(folder)[1] for folder in joined_folders(scenario, days[0]).values())
    files = [events, *(path for path in beside if path.exists())] if events else []
    lines = [(path, line) for path in files for line in read_lines(path, encoding)]
    paths = {id(line): path for path, line in lines}
    with progress("Sending", len(lines)) as advance:
        receipt = run(settings, send(days, [line for _, line in lines], speed, wait, lambda _: advance(1)))
    for line, reason in receipt.rejected[:_LISTED]:
        warn(f"rejected: {scenario if isinstance(line, str) else f'{paths[id(line)]}, line {line.number}'}: {reason}")
    for name in receipt.past:
        warn(f"The day of {name} is over by the service's clock. To replay it, run that with --clock event.")
    names = [day.station for day in days]
    counts = {name: getattr(receipt, name) for name in ("accepted", "resent", "unanswered")} | {
        "rejected": len(receipt.rejected)
    }
    said = f"Sent the scenario of {', '.join(names)} and {len(lines):,} events"
    if any(isinstance(line, str) for line, _ in receipt.rejected):
        said = "The scenario was rejected, so no event was sent."
    else:
        words = {"resent": "accepted before", "unanswered": "not answered yet"}
        listed = ", ".join(f"{count:,} {words.get(name, name)}" for name, count in counts.items() if count)
        said += f"{': ' * bool(listed)}{listed}" + (f" ({receipt.unconfirmed})." if receipt.unconfirmed else ".")
    conclude(said, {"stations": names, "events": len(lines), **counts, "unconfirmed": receipt.unconfirmed}, as_json)
    raise Exit(1 if receipt.rejected else 0)


def tail(
    kafka: Kafka = None,
    station: Annotated[str | None, Option(help="Show only this station.")] = None,
    follow: Annotated[bool, Option(help="Wait for more after the last revision.")] = True,
    prefix: Prefix = None,
    config: Config = None,
    set_: Set = None,
    as_json: Json = False,
    data: OrData = None,
) -> None:
    """Print the revisions from the oldest that is kept, and follow new ones."""
    settings = load_settings(config, set_, kafka=kafka, prefix=prefix)
    reader = reader_of(settings, kafka, data)

    async def show() -> None:
        told: dict[str, set[str]] = {}
        async for revision in reader.revisions(station, follow):
            print(
                revision.to_json() if as_json else printable(describe(revision, told.get(revision.station, set()))),
                flush=True,
            )
            told[revision.station] = {entry.task for entry in revision.uncovered}
        if not told:
            warn(f"{data or settings.topics.plans} has no revision" + (f" of {station}." if station else "."))

    run(settings, show())


def export(
    station: Annotated[str, Argument(help="The name of a station or a fleet, such as EWR.")],
    out: OutFolder,
    kafka: Kafka = None,
    prefix: Prefix = None,
    config: Config = None,
    set_: Set = None,
    as_json: Json = False,
    date: Annotated[
        str | None, Option(metavar="DAY", help="The day to take, or FIRST..LAST.  [default: all since its scenario]")
    ] = None,
    data: OrData = None,
) -> None:
    """Write a station's past as scenario.json and events.jsonl, beside refused.jsonl and plans.jsonl.

    A fleet takes its stations along.
    """
    from ..feeds.days import station_folder
    from ..feeds.files import writing
    from ..stream.tools.exporting import export as read

    settings = load_settings(config, set_, kafka=kafka, prefix=prefix)
    journals = run(settings, read(reader_of(settings, kafka, data), station, span_of(date), warn))
    plans = sorted(
        (revision for found in journals.values() for revision in found.plans), key=lambda revision: revision.at
    )
    texts = {out / "plans.jsonl": [revision.to_json() for revision in plans]}
    for name, found in journals.items():
        folder = out if name == station else station_folder(out, name)
        files = {"scenario.json": [found.scenario], "events.jsonl": found.events, "refused.jsonl": found.refused}
        texts |= {folder / file: [json.dumps(value, ensure_ascii=False) for value in files[file]] for file in files}
    for path, lines in texts.items():
        with writing(path) as stream:
            stream.writelines(line + "\n" for line in lines)
    counts = {name: sum(len(getattr(found, name)) for found in journals.values()) for name in ("events", "refused")}
    said = f"Wrote {counts['events']:,} events, {counts['refused']:,} refused and {len(plans):,} revisions"
    figures = {"folder": str(out), "stations": list(journals), **counts, "revisions": len(plans)}
    conclude(f"{said} of {', '.join(journals)} to {out}.", figures, as_json)


def doctor(
    kafka: Kafka = None,
    prefix: Prefix = None,
    config: Config = None,
    set_: Set = None,
    as_json: Json = False,
    data: OrData = None,
) -> None:
    """Check the brokers, this user's rights, the topics and the stations, and give a remedy for each fault.

    With a folder, it checks the files and the disk instead. The exit code is 1 if the service could not run.
    """
    from ..stream.kafka.clients import tls_context
    from ..stream.sqlite.folder import Folder
    from ..stream.tools.doctor import examine, examine_folder

    settings = load_settings(config, set_, kafka=kafka, prefix=prefix)
    require_one_place(kafka=kafka, data=data)
    tls_context(settings)

    async def listed() -> "list[Finding]":
        if data:
            return list(examine_folder(Folder.existing(data)))
        return [finding async for finding in examine(settings)]

    findings = run(settings, listed())
    lines = (printable(f"{finding.level:8}{finding}") for finding in findings)
    print(json.dumps([finding._asdict() for finding in findings]) if as_json else "\n".join(lines))
    raise Exit(1 if any(finding.level == "error" for finding in findings) else 0)


def repartition(
    partitions: Annotated[int, Argument(metavar="PARTITIONS", min=1, max=1000, help="How many there are to be.")],
    kafka: Kafka = None,
    prefix: Prefix = None,
    config: Config = None,
    set_: Set = None,
    as_json: Json = False,
) -> None:
    """Spread the stations over more partitions of the journal and the state. Stop all workers first."""
    from ..stream.tools.repartition import repartition as spread

    settings = load_settings(config, set_, kafka=kafka, prefix=prefix)
    moved = run(settings, spread(settings, partitions))
    said = f"The stations are spread over {partitions} partitions, and {len(moved)} have moved."
    conclude(
        f"{said} Start the workers, and restart any dashboard.", {"partitions": partitions, "moved": moved}, as_json
    )


def schema(
    document: Annotated[
        Document, Argument(help="The document to print. AsyncAPI includes all the schemas.")
    ] = Document.asyncapi,
    prefix: Prefix = None,
    config: Config = None,
) -> None:
    """Print a JSON Schema, or the AsyncAPI document of the topics."""
    from ..stream.tools.schemas import asyncapi, json_schema

    settings = load_settings(config, None, prefix=prefix)
    print(json.dumps(asyncapi(settings) if document == Document.asyncapi else json_schema(document.value), indent=2))
