"""`offblock`, with one fault built in. The first argument names it.

kill:PLACE:N   SIGKILL at the Nth pass through intake, search, transaction (all sent) or commit (just done)
freeze:N       SIGSTOP inside the Nth transaction
throw, hang    the search of station XYZ does so on an event whose remark is "trouble"
poison         folding such an event raises an unexpected error
tight          the inbox holds five entries, and its size is printed after each
slow           every revision takes a second longer
"""

import os
import signal
import sys
import time
from itertools import count

from aiokafka import AIOKafkaProducer

from offblock.cli.main import main
from offblock.models import logbook
from offblock.stream.kafka import partition
from offblock.stream.kafka.intake import Intake
from offblock.stream.station import StationPlanner

kind, *details = sys.argv.pop(1).split(":")
passes = count(1)


def strike(place):
    wanted = details[0] if kind == "kill" else "transaction"
    if kind in ("kill", "freeze") and place == wanted and next(passes) == int(details[-1]):
        os.kill(os.getpid(), signal.SIGKILL if kind == "kill" else signal.SIGSTOP)


take, commit, search, fold = Intake.take, AIOKafkaProducer.commit_transaction, StationPlanner._search, logbook.fold


async def faulty_take(self, *arguments):
    await take(self, *arguments)
    await self.flush()
    strike("intake")


async def faulty_commit(self):
    strike("transaction")
    await commit(self)
    strike("commit")


def faulty_search(self, news, mode):
    if self.book.day.scenario.station != "X":  # not the warm-up
        strike("search")
        if kind == "slow":
            print("searching", file=sys.stderr, flush=True)
            time.sleep(1)
    if any(event.remark == "trouble" for event, _ in news.accepted):
        if kind == "throw":
            raise ZeroDivisionError
        if kind == "hang":
            time.sleep(3600)
    return search(self, news, mode)


def faulty_fold(day, event):
    impact = fold(day, event)  # so that the day is left half changed
    if kind == "poison" and event.remark == "trouble":
        raise KeyError("poison")
    return impact


async def measured_put(self, record, put=partition.Partition.put):
    await put(self, record)
    print("inbox", self.backlog, file=sys.stderr, flush=True)


if kind == "tight":
    partition.MAX_INBOX, partition.Partition.put = 5, measured_put
Intake.take, AIOKafkaProducer.commit_transaction = faulty_take, faulty_commit
StationPlanner._search, logbook.fold = faulty_search, faulty_fold
main()
