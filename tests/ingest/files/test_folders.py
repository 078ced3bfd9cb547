"""Many files as one source, and reading only what changed."""

import gzip
import json

import pytest

from engine.core.errors import InputError
from tests.support.reading import read

ONE = "Date,N\n2020-01-01,1\n"


def test_a_folder_is_searched_and_its_paperwork_passed_over(save, tmp_path):
    save(ONE, "DB1.DE.csv")
    save(gzip.compress(ONE.encode()), "deep/er/0.csv.gz")
    save("Date,N\n", "quiet.csv")
    for name in ("LICENSE.txt", "notes.txt", "~$book.xlsx", "uv.lock", ".hidden.csv"):
        save("Some words, 2020.\n", name)
    save('{"a.csv": [], "b.csv": [["2020-01-01", "2020-01-02"]]}', "windows.json")
    save("Member,Size\nA,1\n", "members.csv")
    result = read(tmp_path)
    assert result.frames == {"DB1.DE", "0"}
    assert "Passed over 6 files" in result.notes and "no rows in 1 file: quiet.csv" in result.notes
    assert result.notes.count("Guessed") == 1
    assert read(tmp_path / "**/*.gz").frames == {"0"}


def test_a_missing_file_gets_the_nearest_name(save, tmp_path):
    save(ONE, "orders.csv")
    with pytest.raises(InputError, match=r"Did you mean 'orders\.csv'"):
        read(tmp_path / "order.csv")
    with pytest.raises(InputError, match="No file matches"):
        read(tmp_path / "*.xlsx")


def test_one_file_settles_what_another_leaves_open(save, tmp_path):
    save("Date;N\n03/04/2020;1,234\n", "a.csv")
    save("Date;N\n13/04/2020;1,5\n", "b.csv")
    first = read(tmp_path)
    assert first.points["2020-04-03", "a", "N"] == 1.234
    save("Date;N\n01/05/2020;2,345\n", "c.csv")
    assert read(tmp_path, cursor=first.cursor).points == {("2020-05-01", "c", "N"): 2.345}


def test_files_may_spell_their_columns_differently(save, tmp_path):
    save("Date,Key,Net Size\n2020-01-01,A,1\n", "a.csv")
    save("key,NET_SIZE,date\nA,2,2020-01-02\n", "b.csv")
    assert read(tmp_path).values("Net Size", "A") == [1, 2]


def test_the_later_file_wins_in_natural_order(save, tmp_path):
    for number in (2, 10):
        save(f"Date,Key,N\n2020-01-01,A,{number}\n", f"part{number}.csv")
    assert read(tmp_path).values() == [10]


def test_a_file_of_midnights_among_intraday_files(save, tmp_path):
    save("Time,N\n2020-01-01 00:00,1\n", "a.csv")
    save("Time,N\n2020-01-01 01:00,1\n", "b.csv")
    times = read(tmp_path, timezone="Europe/Berlin").times
    assert times == ["2019-12-31T23:00:00Z", "2020-01-01T00:00:00Z"]


def test_times_without_a_date_take_the_files(save):
    assert read(save("Time,N\n09:30,1\n", "gw_20200102.csv")).times == ["2020-01-02T09:30:00"]


def test_only_changed_files_are_read_again(save, tmp_path):
    save(ONE, "a.csv")
    save(ONE, "b.csv")
    first = read(tmp_path)
    cursor = json.loads(json.dumps(first.cursor))
    again = read(tmp_path, cursor=cursor, **first.layout.pins())
    assert (again.points, again.cursor) == ({}, cursor)
    save(ONE + "2020-01-02,2\n", "b.csv")
    assert read(tmp_path, cursor=cursor).frames == {"b"}
    assert read(tmp_path, cursor=cursor, duplicates="sum").frames == {"a", "b"}


def test_a_changed_file_is_summed_with_those_that_share_its_times(save, tmp_path):
    header = "Date,Key,N\n"
    save(header + "2020-01-01,A,1\n", "1.csv")
    save(header + "2020-01-01,A,2\n2020-01-02,A,4\n", "2.csv")
    options = {"duplicates": "sum", "level_totals": "N"}
    cursor = read(tmp_path, **options).cursor
    save(header + "2020-01-02,A,8\n2020-01-02,B,16\n", "3.csv")
    assert read(tmp_path, cursor=cursor, **options).points == {
        ("2020-01-02", "A", "N"): 12,
        ("2020-01-02", "B", "N"): 16,
        ("2020-01-02", "All", "N"): 28,
    }
