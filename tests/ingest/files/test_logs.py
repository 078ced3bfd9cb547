"""Large and growing logs, here with pieces and batches made small."""

import gzip
import os
import threading

import numpy as np
import pandas as pd
import pytest

from engine.core.errors import InputError
from engine.ingest import spool
from engine.ingest.files import parquet, parts, pieces, unpacking
from tests.support.reading import read

SUMS = {"transactions": {"bucket": "1min", "column": "qty", "statistics": ["Count", "Median"]}}


@pytest.fixture(autouse=True)
def small(monkeypatch):
    monkeypatch.setattr(pieces, "PIECE_BYTES", 4000)
    monkeypatch.setattr(parquet, "PIECE_CELLS", 400)
    monkeypatch.setattr(parts, "BYTES_AT_ONCE", 9000)
    monkeypatch.setattr(spool, "HELD_CELLS", 200)
    monkeypatch.setattr(spool, "BATCH_CELLS", 300)
    monkeypatch.setattr(spool, "_FENCE", 8)


def events(count=400, seed=0, start="2024-03-05 09:00", seconds=3600):
    random = np.random.default_rng(seed)
    time = pd.Timestamp(start) + pd.to_timedelta(random.integers(0, seconds * 1000, count), "ms")
    columns = {"sym": random.choice(["A", "B"], count), "qty": random.integers(1, 99, count)}
    return pd.DataFrame({"time": time.sort_values()} | columns)


def busy(points):
    return {place: value for place, value in points.items() if value}


def by_pandas(table):
    sizes = table.groupby([table.time.dt.floor("1min"), "sym"]).qty
    return {
        (time.isoformat(), sym, name): value
        for name, column in {"Count": sizes.size(), "Median": sizes.median()}.items()
        for (time, sym), value in column.items()
    }


def append(path, text):
    with path.open("a") as file:
        file.write(text)


WRITERS = {
    "csv": lambda table: table.to_csv(index=False),
    "titled": lambda table: (
        "Trades\n\n" + table.to_csv(index=False, sep=";", lineterminator="\r\n")
    ),
    "newest first": lambda table: table[::-1].to_csv(index=False),
    "shuffled": lambda table: table.sample(frac=1, random_state=1).to_csv(index=False),
    "cells of several lines": lambda table: table.assign(text='a\n"b"\nc').to_csv(index=False),
    "packed": lambda table: gzip.compress(table.to_csv(index=False).encode()),
    "utf-16": lambda table: table.to_csv(index=False).encode("utf-16"),
    "json lines": lambda table: table.to_json(orient="records", lines=True, date_format="iso"),
    "json": lambda table: table.to_json(orient="records", indent=1, date_format="iso"),
    "parquet": lambda table: table.to_parquet(index=False),
}


@pytest.mark.parametrize("write", WRITERS.values(), ids=WRITERS)
def test_a_log_in_pieces_agrees_with_pandas(read_text, write):
    assert busy(read_text(write(events()), **SUMS).points) == by_pandas(events())


def test_a_folder_of_tables_comes_in_batches_and_the_later_file_wins(save, tmp_path):
    times = pd.date_range("2024-03-05", periods=150, freq="1min")
    for number in range(4):
        table = pd.DataFrame({"Time": times[30 * number :][:60], "Key": "A", "N": number})
        save(
            table.assign(**{"Late": 7} if number == 3 else {}).to_csv(index=False), f"{number}.csv"
        )
    result = read(tmp_path)
    assert result.batches > 1
    assert result.values("N") == [0] * 30 + [1] * 30 + [2] * 30 + [3] * 60
    assert result.values("Late") == [None] * 90 + [7] * 60


def test_a_later_piece_settles_the_order_of_day_and_month(read_text):
    table = pd.concat([events(start="2024-03-05"), events(start="2024-03-13")])
    content = table.to_csv(index=False, date_format="%d/%m/%Y %H:%M:%S.%f")
    assert busy(read_text(content, **SUMS).points) == by_pandas(table)


def test_a_repeated_hour_across_pieces(read_text):
    table = events(800, start="2023-10-28 23:30Z", seconds=3 * 3600)
    local = table.assign(time=table.time.dt.tz_convert("Europe/Berlin").dt.tz_localize(None))
    result = read_text(local.to_csv(index=False), timezone="Europe/Berlin", **SUMS)
    wanted = {(t.replace("+00:00", "Z"), *rest): v for (t, *rest), v in by_pandas(table).items()}
    assert busy(result.points) == wanted


def test_times_of_day_run_past_midnight_across_pieces_and_updates(save):
    table = events(1200, start="2024-03-05 20:00", seconds=30 * 3600)
    text = table.to_csv(index=False, date_format="%H:%M:%S.%f")
    cut = text.index("\n", len(text) // 2) + 1
    first = read(path := save(text[:cut], "trades_2024-03-05.csv"), **SUMS)
    append(path, text[cut:])
    assert busy(first.points | read(path, cursor=first.cursor, **SUMS).points) == by_pandas(table)


def test_seconds_of_a_day_that_are_sorted_by_key_stay_on_it(save):
    table = events(1200, start="2024-03-05 04:00", seconds=19 * 3600).sort_values(["sym", "time"])
    seconds = (table.time - pd.Timestamp("2024-03-05")).dt.total_seconds()
    path = save(table.assign(time=seconds).to_csv(index=False), "trades_2024-03-05.csv")
    assert busy(read(path, **SUMS).points) == by_pandas(table)


def test_notes_on_a_later_piece_give_the_files_own_lines(read_text):
    lines = events().to_csv(index=False).splitlines()
    lines[299], lines[349] = lines[299] + ",1,2", "2024-03-05 09:59:59,A,oops"
    notes = read_text("\n".join(lines), **SUMS).notes
    assert "data.csv line 300." in notes and "data.csv line 350, 'oops'" in notes


def test_an_append_reads_only_the_end(save, monkeypatch):
    table = events(40_000, seconds=36_000)
    monkeypatch.setattr(pieces, "PIECE_BYTES", 2**19)
    monkeypatch.setattr(spool, "HELD_CELLS", 10**6)
    path = save(table[:-10].to_csv(index=False))
    first, sizes, plain = read(path, **SUMS), [], unpacking.Stream.read

    def counted(stream, count):
        sizes.append(len(data := plain(stream, count)))
        return data

    append(path, table[-10:].to_csv(index=False, header=False))
    monkeypatch.setattr(unpacking.Stream, "read", counted)
    second = read(path, cursor=first.cursor, **SUMS)
    assert busy(first.points | second.points) == by_pandas(table)
    assert len(second.times) <= 2 and sum(sizes) < 400_000 < path.stat().st_size / 2


@pytest.mark.parametrize("seed", range(5))
def test_any_growth_gives_the_buckets_of_one_reading(tmp_path, seed):
    """Two logs grow by bytes, with late rows and a night between two sessions."""
    random = np.random.default_rng(seed)
    tables, texts = [], {}
    for number in range(2):
        days = [events(200, seed + 10 * number, f"2024-03-0{day} 09:00") for day in (5, 6)]
        tables.append(table := pd.concat(days, ignore_index=True))
        late = table.index + np.where(random.random(400) < 0.02, random.integers(0, 300, 400), 0)
        texts[tmp_path / f"{number}.csv"] = table.iloc[late.argsort()].to_csv(index=False)
    stored, cursor = {}, None
    for step in range(1, 13):
        for path, text in texts.items():
            end = len(text) * step // 12 + random.integers(0, 600)
            end = end if cursor else text.index("\n", end) + 1
            append(path, text[path.stat().st_size if cursor else 0 : end])
        result = read(tmp_path, cursor=cursor, **SUMS)
        stored, cursor = stored | result.points, result.cursor
    assert busy(stored) == by_pandas(pd.concat(tables))
    assert stored == read(tmp_path, **SUMS).points


@pytest.mark.parametrize("from_the_release", [False, True])
def test_an_older_file_that_comes_late_does_not_end_the_session(save, tmp_path, from_the_release):
    save("time,sym,qty\n2024-03-05 09:00,A,1\n2024-03-05 09:01,B,1\n", "new.csv")
    cursor = read(tmp_path, **SUMS).cursor
    for later in ("fix", "logs", "sessions", "orders") if from_the_release else ():
        del cursor[later]
    save("time,sym,qty\n2024-03-04 09:00,A,1\n", "old.csv")
    cursor = read(tmp_path, cursor=cursor, **SUMS).cursor
    save("time,sym,qty\n2024-03-05 09:03,B,1\n", "newest.csv")
    assert read(tmp_path, cursor=cursor, **SUMS).values("Count", "A")[-2:] == [0, 0]


def test_an_unfinished_line_waits_for_its_end(save):
    path = save("time,qty,sym\n2024-03-05 09:00:01,1,ABC\n2024-03-05 09:01:01,1,ABC\n")
    cursor = read(path, **SUMS).cursor
    append(path, "2024-03-05 09:01:02,5,AB")
    waiting = read(path, cursor=cursor, **SUMS)
    assert not waiting.points and "no end yet" in waiting.notes
    append(path, "C\n")
    assert read(path, cursor=waiting.cursor, **SUMS).values(frame="ABC") == [2, 3]


def test_a_log_that_is_corrected_as_it_grows_is_read_again(save):
    table = events()
    first = read(save(table[:300].to_csv(index=False)), **SUMS)
    table.loc[100, "sym"] = "B" if table.sym[100] == "A" else "A"
    second = read(save(table.to_csv(index=False)), cursor=first.cursor, **SUMS)
    assert busy(first.points | second.points) == by_pandas(table)


def test_a_rotated_log(save, tmp_path):
    table = events()
    path = save(table[:200].to_csv(index=False), "trades.log")
    first = read(tmp_path, **SUMS)
    append(path, table[200:250].to_csv(index=False, header=False))
    path.rename(tmp_path / "trades.log.1")
    save(table[250:].to_csv(index=False), "trades.log")
    second = read(tmp_path, cursor=first.cursor, **SUMS)
    assert busy(first.points | second.points) == by_pandas(table)


def test_daily_and_rotated_files_with_no_key_are_one_frame(save, tmp_path):
    for name in ("gw7_2024-03-05.log", "gw7-20240306.log.1", "gw7.log.2024-03-07", "gw8.log"):
        save("time,qty\n2024-03-05 09:00:01,1\n", name)
    result = read(tmp_path, **SUMS)
    assert (result.values("Count", "gw7"), result.values("Count", "gw8")) == ([3], [1])


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="There are no named pipes here.")
def test_a_pipe(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    threading.Thread(target=pipe.write_text, args=[events().to_csv(index=False)]).start()
    assert busy(read(pipe, **SUMS).points) == by_pandas(events())


def test_a_full_disk_is_named(read_text, monkeypatch):
    def full():
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(spool.tempfile, "TemporaryFile", full)
    with pytest.raises(InputError, match=r"No space left.*TMPDIR"):
        read_text(events().to_csv(index=False), **SUMS)
