"""Receivers that are slow, dead or partly broken, under one watch that lasts many rounds."""

import threading

import pandas as pd
import pytest

from benchmarks.receiver import Receiver, told_in
from engine.workflows.live.watch import Watch
from tests.support.live import Desk, minutes

START = pd.Timestamp("2025-03-17 10:20")


@pytest.fixture
def receivers(monkeypatch):
    pair = Receiver(), Receiver()
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield pair
    for each in pair:
        each.close()


@pytest.fixture
def desk(ws, tmp_path):
    """GW3 is down from 10:10 on."""
    desk = Desk(ws, tmp_path / "flow.csv", minutes())
    desk.add("2025-03-17 10:00")
    desk.drop("2025-03-17 10:10", "2025-03-17 12:59", "GW3")
    return desk


def watch(desk, rounds, after_round=lambda number: None):
    """One watch that does a round for each minute."""

    class Stepped(Watch):
        number = 0

        def _sleep(self, seconds):
            after_round(self.number)
            self.number += 1
            if self.number == rounds:
                self.stop()
            desk.write(self.minute)

        @property
        def minute(self):
            return START + pd.Timedelta(minutes=self.number)

    desk.write(START)
    flags = {"wait_for_late_rows": 0}
    stepped = Stepped(
        desk.ws._site, flags, desk.log.append, lambda: stepped.minute.to_pydatetime().timestamp()
    )
    stepped.run()


def test_a_receiver_that_hangs_holds_up_neither_others_nor_the_rounds(desk, receivers, monkeypatch):
    hanging, sound = receivers
    monkeypatch.setenv("TAPEWATCH_NOTIFY", f"{hanging.url} {sound.url}")
    released, seen = threading.Event(), []
    hanging.answer = lambda message: released.wait(25) and 200

    def after_round(number):
        seen.append((len(hanging.messages), len(sound.messages)))
        if number == 1:
            released.set()

    watch(desk, 4, after_round)
    assert seen[1] == (0, 1)
    assert hanging.messages == sound.messages and len(sound.messages) == 1


def test_a_receiver_that_refuses_is_tried_ever_less_often(desk, receivers, monkeypatch):
    receiver, tries, done = receivers[0], [], []
    monkeypatch.setenv("TAPEWATCH_NOTIFY", receiver.url)
    receiver.answer = lambda message: tries.append(len(done)) or (200 if len(tries) == 5 else 503)
    watch(desk, 14, done.append)
    assert tries == [0, 1, 2, 5, 12] and len(receiver.messages) == 1
    assert desk.ws.browser.watch_status().failures == ()


def test_a_receiver_that_answers_too_late_gets_three_copies_at_most(desk, receivers, monkeypatch):
    receiver, copies, released = receivers[0], [], threading.Event()
    monkeypatch.setenv("TAPEWATCH_NOTIFY", f"{receiver.url}?rto=0.1")
    receiver.answer = lambda message: copies.append(message) or (released.wait(60) and 200)
    watch(desk, 9)
    released.set()
    assert len(copies) == 3 and len({told_in(copy)[0] for copy in copies}) == 1
    assert sum("may have arrived" in line for line in desk.log) == 1


def test_one_broken_target_of_a_url_does_not_flood_the_others(desk, receivers, monkeypatch):
    receiver = receivers[0]
    url = f"ntfy://127.0.0.1:{receiver.server_port}/sound/broken?mode=private"
    monkeypatch.setenv("TAPEWATCH_NOTIFY", url)
    receiver.answer = lambda message: 200 if message["topic"] == "sound" else 500
    watch(desk, 9)
    assert len(receiver.messages) == 3
    assert any("only some of its targets" in line for line in desk.log)
