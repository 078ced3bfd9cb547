"""The watch, against a receiver of our own on loopback."""

import signal
import time

import pandas as pd
import pytest

from benchmarks.receiver import Receiver as Webhook
from benchmarks.receiver import told_in
from tests.support.desks import files_in, noise, start

SECRET = "s3cr3t-t0ken"
AT_ONCE = ("watch", "--once", "--wait-for-late-rows", 0)


class Receiver(Webhook):
    @property
    def frames(self):
        """Those of the messages that first tell of an incident."""
        firsts = [one for one in self.messages if one["title"].startswith("Tapewatch: incident")]
        return [message["message"].partition(":")[0] for message in firsts]


class Feed:
    """A file of six calm frames, whose past has two spikes."""

    def __init__(self, path):
        self.path, self.days = path, 120
        self.rows = noise(days=200, spikes=0).set_index(["Date", "StrKey"])["Count"].sort_index()
        self.scale(90, F1=5)
        self.scale(119, F6=5)

    def scale(self, day, **factors):
        for frame, factor in factors.items():
            self.rows[pd.Timestamp("2020-01-01") + pd.Timedelta(days=day), frame] *= factor
        draft = self.path.with_suffix(".draft")
        self.rows.head(6 * self.days).to_csv(draft)
        draft.replace(self.path)

    def next_day(self, **factors):
        self.days += 1
        self.scale(self.days - 1, **factors)


@pytest.fixture
def receivers(monkeypatch):
    pair = Receiver(SECRET), Receiver(SECRET)
    monkeypatch.setenv("TAPEWATCH_NOTIFY", pair[0].url)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    yield pair
    for each in pair:
        each.close()


@pytest.fixture
def receiver(receivers):
    return receivers[0]


@pytest.fixture
def feed(ws, tmp_path):
    feed = Feed(tmp_path / "orders.csv")
    ws.initializer.add("Orders", feed.path)
    return feed


@pytest.fixture
def watching(ws, tmp_path):
    """Starts `tapewatch watch` in a process, whose `log()` is what it has written."""
    processes = []

    def watch(*words):
        path = tmp_path / f"watch-{len(processes)}.log"
        with path.open("w") as file:
            process = start(ws, "watch", "--every", 0.2, *words, stdout=None, stderr=file)
        process.log = path.read_text
        processes.append(process)
        return process

    yield watch
    for process in processes:
        process.kill()
        process.wait()


def eventually(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_a_real_watch_rides_out_troubles_stops_cleanly_and_picks_up(
    ws, feed, receiver, watching, tapewatch
):
    watch = watching("--wait-for-late-rows", 0)
    eventually(lambda: ws.browser.watch_status().watched_at)
    assert "Another watch runs" in tapewatch(*AT_ONCE).err

    feed.path.rename(feed.path.with_suffix(".away"))
    eventually(lambda: "Trouble: Orders" in watch.log())
    settings = ws.path / "tapewatch.toml"
    sound = settings.read_text()
    settings.write_text(sound + "\n[[[")
    eventually(lambda: "not valid TOML" in watch.log())
    settings.write_text(sound)
    feed.next_day(F2=5)
    eventually(lambda: receiver.frames == ["F2"] and "All is well again" in watch.log())

    watch.send_signal(signal.SIGTERM)
    assert watch.wait(60) == 0
    assert watch.log().endswith("Stopped.\n") and SECRET not in watch.log()

    feed.next_day(F3=5)
    for _ in range(20):  # a long holiday
        feed.next_day()
    watching("--wait-for-late-rows", 0)
    eventually(lambda: len(receiver.frames) > 1)
    assert receiver.frames == ["F2", "F3"]


def test_history_is_not_sent_and_a_growing_incident_opens_once(
    ws, feed, receiver, tapewatch, catalog_url
):
    ws.configure({"watch": {"link": "https://desk.example/"}})
    ws.configure({"store": {"catalog_url": catalog_url}})
    assert tapewatch(*AT_ONCE).status == 0
    assert len(ws.incidents.table()) >= 2 and receiver.messages == []

    feed.next_day(F2=5)
    assert "F2: Orders Count jumped" in tapewatch(*AT_ONCE).err
    feed.scale(120, F1=5, F3=5, F4=5, F5=5)
    assert tapewatch(*AT_ONCE).status == 0

    message, worse = receiver.messages
    assert "worse" in worse["title"]
    assert "2020-04-30" in message["title"]
    dashboard, name = message["message"].splitlines()[1].split("/overview?incident=")
    assert dashboard == "https://desk.example" and ws.incidents.get(name).frames >= 5


def test_incidents_that_merge_are_ended_by_one_message(feed, receiver, tapewatch):
    feed.next_day(F2=5, F3=5)
    tapewatch(*AT_ONCE)
    opened = {told.life for message in receiver.messages for told in told_in(message)}
    feed.scale(120, F1=5, F4=5, F5=5)
    for _ in range(5):
        feed.next_day()
    tapewatch(*AT_ONCE)
    _, _, ending = receiver.messages
    assert len(opened) == 2
    assert {told[:2] for told in told_in(ending)} == {(life, "ended") for life in opened}


def test_each_part_of_an_incident_that_splits_is_told_and_ended(feed, receiver, tapewatch):
    feed.next_day(F1=5, F2=5, F3=5, F4=5, F5=5)
    tapewatch(*AT_ONCE)
    feed.scale(120, F1=0.2, F4=0.2, F5=0.2)
    tapewatch(*AT_ONCE)
    feed.next_day()
    tapewatch(*AT_ONCE)
    events = [told.event for message in receiver.messages for told in told_in(message)]
    assert events == ["opened", "opened", "ended", "ended"]
    assert all(frame in str(receiver.messages[2:]) for frame in ("F2", "F3"))


def test_a_failed_send_is_shown_and_retried_for_that_destination_only(
    ws, feed, receivers, tapewatch, monkeypatch
):
    sound, broken = receivers
    monkeypatch.setenv("DESK_URLS", f"{sound.url} {broken.url}")
    ws.configure({"watch": {"notify_env": "DESK_URLS"}})
    broken.status = 503
    feed.next_day(F2=5, F3=7)
    failed = tapewatch(*AT_ONCE)
    (shown,) = ws.browser.watch_status().failures
    assert failed.status == 1 and str(shown) in failed.err
    assert "2 messages" in str(shown) and "URL 2 of DESK_URLS" in str(shown) and "503" in str(shown)
    assert SECRET not in failed.err
    assert not any(SECRET.encode() in content for content in files_in(ws.path).values())

    broken.status = 200
    assert tapewatch(*AT_ONCE).status == 0
    assert sorted(sound.frames) == sorted(broken.frames) == ["F2", "F3"]
    assert ws.browser.watch_status().failures == ()


def test_a_mended_url_gets_what_failed_and_a_renewed_one_nothing_twice(
    feed, receivers, tapewatch, monkeypatch
):
    gone, receiver = receivers
    gone.close()
    feed.next_day(F2=5)
    assert "could not be reached" in tapewatch(*AT_ONCE).err
    for token in ("mended", "renewed"):
        monkeypatch.setenv("TAPEWATCH_NOTIFY", receiver.url + token)
        assert tapewatch(*AT_ONCE).status == 0
    assert receiver.frames == ["F2"]


def test_an_incident_that_late_rows_explain_away_is_not_sent(ws, feed, receiver):
    feed.next_day(F2=0.1, F3=5)
    lines = []

    def log(line):
        lines.append(line)
        if line.startswith("Waiting"):
            feed.scale(120, F2=10)

    assert ws.watch(wait_for_late_rows=0.1, min_severity=0, log=log).run_once()
    assert any("1 corrected" in line for line in lines)
    assert receiver.frames == ["F3"]


def test_only_open_incidents_above_the_severity_are_sent(ws, feed, receiver, tapewatch):
    ws.configure({"watch": {"min_severity": 100}})
    feed.next_day(F2=5, F3=5)
    tapewatch(*AT_ONCE)
    assert receiver.frames == []
    table = ws.incidents.table()
    ws.incidents.set_state(table.loc[table["frame"] == "F2", "id"].iloc[-1], "acknowledged")
    tapewatch(*AT_ONCE, "--min-severity", 60)
    assert receiver.frames == ["F3"]


def test_a_message_is_not_repeated_when_the_catalog_fails_as_it_is_recorded(
    ws, feed, receiver, watching, mariadb, database
):
    ws.configure({"store": {"catalog_url": database.url}})
    watch = watching("--wait-for-late-rows", 0)
    eventually(lambda: "anomalies and" in watch.log())

    class Crashing(list):
        def append(self, message):
            super().append(message)
            if len(self) == 1:
                mariadb.kill()

    receiver.messages = Crashing()
    feed.next_day(F2=5)
    eventually(lambda: "Trouble: The catalog" in watch.log())
    mariadb.start()
    feed.next_day(F4=5)
    eventually(lambda: "F4" in receiver.frames)
    assert receiver.frames == ["F2", "F4"]


@pytest.mark.parametrize(
    ("urls", "words", "cause"),
    [(f"nonsense://{SECRET}", (), "URL 1 of TAPEWATCH_NOTIFY"), ("", ("--every", 0), "every")],
)
def test_a_mistake_at_the_start_is_one_line(feed, tapewatch, monkeypatch, urls, words, cause):
    monkeypatch.setenv("TAPEWATCH_NOTIFY", urls)
    outcome = tapewatch("watch", *words)
    assert outcome.status == 2 and outcome.err.count("\n") == 1
    assert cause in outcome.err and SECRET not in outcome.err
