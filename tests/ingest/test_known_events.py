"""However a file of known events was saved, it reads as the clean one does."""

import pytest

from engine.core.errors import InputError
from engine.ingest.events import read_events

CLEAN = "start,end,name\n2024-03-13 09:30,2024-03-13 11:00,Load test\n2024-03-18,,Rate decision\n"


def read(path):
    return [(e.start[:16], e.end and e.end[:16], e.name) for e in read_events(path)]


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN + "\n\n,,\n",
        CLEAN.replace("test\n", "test\n\n"),
        CLEAN.replace(",", " , "),
        CLEAN.replace(",,", ",n/a,"),
        CLEAN.replace("Load test", "Load\xa0test"),
        CLEAN.replace("test\n", "test\nstart,end,name\n"),
        f"```csv\n{CLEAN}```\n",
        "Date,Time,End,Event\n2024-03-13,09:30,2024-03-13 11:00,Load test\n"
        "2024-03-18,,,Rate decision\n",
    ],
)
def test_same_as_the_clean_file(save, content):
    assert read(save(content)) == [
        ("2024-03-13T09:30", "2024-03-13T11:00", "Load test"),
        ("2024-03-18", None, "Rate decision"),
    ]


def test_an_event_with_no_date_is_refused_with_its_line(save):
    with pytest.raises(InputError, match="line 5, nothing in start"):
        read(save(CLEAN + "\n,,Release\n"))
