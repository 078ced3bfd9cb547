import gzip

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from engine.core.errors import InputError
from engine.ingest import spool
from engine.ingest.files import pieces
from engine.ingest.fix.fields import Messages
from tests.support.fix import OPEN, answer, log, message, order
from tests.support.reading import read

MINUTES = {"transactions": {"bucket": "1min", "statistics": ["Count", "Max"]}}
ORDERS, REPORTS = "DESK.VENUE.NewOrderSingle", "VENUE.DESK.ExecutionReport"
THREE = [order(0.120, "A", t38=40), answer(0.125, "A"), order(70.3, "B", t38=15)]
THREE_READ = {
    ("2024-03-05T09:00:00Z", ORDERS, "Count"): 1,
    ("2024-03-05T09:01:00Z", ORDERS, "Count"): 1,
    ("2024-03-05T09:00:00Z", REPORTS, "Count"): 1,
    ("2024-03-05T09:00:00Z", REPORTS, "Rejects"): 0,
    ("2024-03-05T09:00:00Z", REPORTS, "Latency Max"): 5,
    ("2024-03-05T09:01:00Z", REPORTS, "Count"): 0,
    ("2024-03-05T09:01:00Z", REPORTS, "Rejects"): 0,
}
CLEAN = log(*THREE)
WRITTEN = {
    "soh": CLEAN,
    "bars": CLEAN.replace("\x01", "|"),
    "bars and spaces": CLEAN.replace("\x01", " | "),
    "carets": CLEAN.replace("\x01", "^A"),
    "escapes": CLEAN.replace("\x01", "\\u0001"),
    "semicolons": CLEAN.replace("\x01", ";"),
    "no last bar": CLEAN.replace("\x01\n", "\n").replace("\x01", "|"),
    "windows": "\ufeff" + CLEAN.replace("\n", "\r\n"),
    "utf-16": CLEAN.encode("utf-16"),
    "packed": gzip.compress(CLEAN.encode()),
    "one line": "".join(THREE),
    "two on a line": f"{THREE[0]} {THREE[1]}\n{THREE[2]}",
    "fixt": CLEAN.replace("FIX.4.4", "FIXT.1.1"),
    "quickfix": log(*(f"20240305-10:00:00.000000000 : {each}" for each in THREE)),
    "logger": "starting|35=A\n" + log(*(f"10:00:00,001 INFO <{each}> ok\nbeat" for each in THREE)),
    "logger with bars": log(*(f"2024-03-05 10:00|IN|{e}" for e in THREE)).replace("\x01", "|"),
    "no checksums": log(*(each[:-7] for each in THREE)),
    "latin text": log(order(0.12, "A", t58="Gr\xfc\xdfe\nmore"), *THREE[1:]).encode("latin-1"),
    "quoted start": log(order(0.12, "A", t58="FIX.4.4 8=FIX is bad"), *THREE[1:]),
}


@pytest.mark.parametrize("content", WRITTEN.values(), ids=WRITTEN)
def test_a_log_reads_the_same_however_it_is_written(read_text, content):
    assert read_text(content, **MINUTES).known == THREE_READ


def test_with_no_bucket_messages_stand_at_their_stamps(read_text):
    result = read_text(log(*THREE, order(70.3, "C")))
    assert result.known["2024-03-05T09:00:00.125Z", REPORTS, "Latency"] == 5
    assert result.values("Count", ORDERS) == [1, 2]
    assert "FIX messages" in result.notes and "1 row was merged" in result.notes
    assert "--bucket" in result.notes


def test_rejects_of_every_kind_are_counted(read_text):
    content = log(
        *(answer(1, "A", t150="8", t39="8"), answer(2, "B"), answer(3, "C", t150="I", t39="8")),
        *(message(kind, 4, "VENUE", "DESK") for kind in "39j0"),
    )
    assert read_text(content, key="TargetCompID", **MINUTES).values("Rejects") == [4]


def test_any_tag_can_be_the_key_or_be_measured(read_text):
    content = log(order(1, "A", t55="ABC", t38=40, t9001="x"), order(2, "B", t55="ABC", t38=15))
    rules = {"bucket": "1min", "column": "38", "statistics": "Sum"}
    result = read_text(content, key=["Symbol", "9001"], transactions=rules)
    assert (result.values("Sum", "ABC.x"), result.values("Sum", "ABC.(blank)")) == ([40], [15])


@pytest.mark.parametrize(
    ("messages", "latencies"),
    [
        ([order(1, "A"), answer(1.5, "A"), answer(9, "A", t150="F")], [500]),
        ([answer(1.5, "A"), order(1, "A")], [500]),
        ([order(1, "A"), answer(1, "A")], [0]),
        ([order(1, "A", "X"), order(2, "A"), answer(3, "A")], [1000]),
        ([order(1, "A"), order(2, "A", t43="Y"), answer(3, "A")], [2000]),
        ([order(1, "A"), message("j", 3, "VENUE", "DESK", t379="A")], [2000]),
        ([message("F", 1, t11="B", t41="A"), message("9", 2, "VENUE", "DESK", t11="B")], [1000]),
        ([order(1, "A"), answer(2, "A"), order(86_401, "A"), answer(86_404, "A")], [1000, 3000]),
        ([order(1, "A"), answer(3700, "A")], []),
        ([order(1, "A"), answer(0.9, "A"), answer(30, "A", t150="F")], []),
    ],
)
def test_an_order_is_timed_to_its_first_answer(read_text, messages, latencies):
    values = read_text(log(*messages), **MINUTES).values("Latency Max")
    assert [value for value in values if value is not None] == latencies


def test_clocks_that_differ_and_messages_cut_short_are_told(read_text):
    notes = read_text(log(order(1, "A"), answer(0.9, "A"), order(2, "B")[:40]), **MINUTES).notes
    assert "1 order stamped after the answer" in notes
    assert "1 FIX message cut short" in notes and "data.csv line 3" in notes


def test_a_table_that_quotes_messages_stays_a_table(read_text):
    assert read_text(f"Time,Size,Raw\n2024-03-05 09:00,7,{THREE[0]}\n").values("Size") == [7]


def test_a_folder_of_an_engine(save, tmp_path):
    save(log(THREE[0], THREE[2]), "out.log.1")
    save(log(THREE[1]), "in.log")
    save("20240305-09:00:00.000 : Created session\n", "event.log")
    save("Member,Name\nDESK,The desk\n", "members.csv")
    assert read(tmp_path, **MINUTES).known == THREE_READ


@pytest.mark.parametrize("seed", range(4))
def test_any_split_into_files_and_updates_gives_the_planted_latencies(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(pieces, "PIECE_BYTES", 3000)
    monkeypatch.setattr(spool, "HELD_CELLS", 100)
    monkeypatch.setattr(spool, "BATCH_CELLS", 100)
    monkeypatch.setattr(spool, "_FENCE", 4)
    random = np.random.default_rng(seed)
    asked = np.sort(random.integers(0, 1_200_000, 150))
    wait = np.where(random.random(150) < 0.2, 400_000, 100) * random.random(150) // 1
    written = {"out.log": [], "in.log": []}
    for own, (start, end) in enumerate(zip(asked / 1000, (asked + wait) / 1000, strict=True)):
        written["out.log"].append((start, order(start, own)))
        written["in.log"] += [(end, answer(end, own)), (end + 40, answer(end + 40, own))]
    stored, cursor = {}, None
    for now in [*range(200, 1700, 130), 9999]:
        for name, messages in written.items():
            flushed = now - random.integers(0, 150)
            text = log(*(text for time, text in sorted(messages) if time < flushed))
            size = (tmp_path / name).stat().st_size if cursor else 0
            with (tmp_path / name).open("a") as file:
                file.write(text[size : -7 if cursor and now < 9999 else None])
        result = read(tmp_path, cursor=cursor, **MINUTES)
        stored, cursor = stored | result.points, result.cursor
    minute = (OPEN + pd.to_timedelta(asked + wait, "ms")).floor("1min")
    planted = pd.Series(wait).groupby(minute.strftime("%Y-%m-%dT%H:%M:%SZ")).max().to_dict()
    assert {t: v for (t, _, s), v in stored.items() if "Max" in s and v is not None} == planted
    assert stored == read(tmp_path, **MINUTES).points


TOKENS = [*"\x01\x01|\n\r= ", "8=FIX.4.4", "9=5", "35=D", "10=001", "11=", "52=2024", "é", *THREE]


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.lists(st.sampled_from(TOKENS), max_size=20), st.binary(max_size=4), st.booleans())
def test_any_text_gives_rows_or_a_clear_error(tmp_path_factory, tokens, junk, bucketed):
    path = tmp_path_factory.mktemp("fix") / "fix.log"
    path.write_bytes(THREE[0][:33].encode() + junk + "".join(tokens).encode())
    try:
        result = read(path, **MINUTES if bucketed else {})
    except InputError as error:
        assert "fix.log" in str(error)
    else:
        assert set(result.times) <= {f"2024-03-05T09:0{m}:00Z" for m in "01"} or not bucketed


@settings(max_examples=100, derandomize=True, deadline=None, database=None)
@given(
    st.lists(st.dictionaries(st.sampled_from([1, 11, 111, 9001]), st.text("a=1 8é")), max_size=5)
)
def test_values_come_back_as_written(tags):
    text = log(*(message("D", 0, **{f"t{t}": v for t, v in each.items()}) for each in tags))
    for tag in (1, 11, 111, 9001):
        assert Messages(text.encode()).column(tag).to_pylist() == [t.get(tag) or None for t in tags]
