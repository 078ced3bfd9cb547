import pandas as pd
import pytest

from tests.support.alerts import MEMBERS, Grouped, alert, outline

ELSEWHERE = alert("GW4.M1", 300)


def id_and_anchors(rows):
    anchors = Grouped(rows).anchors.of_incident(0)
    return anchors[0], anchors


def test_an_id_is_the_time_and_a_checksum_of_the_series():
    # printf 'Orders\0GW1.M1\0Count' | gzip | tail -c8 | od -An -N4 -tx4
    assert id_and_anchors([alert("GW1.M1", 0)])[0] == "20160104-85c852ff"


def test_ids_tell_apart_times_within_a_second():
    times = pd.date_range("2016-01-04 10:00", periods=1000, freq="100us")
    found = Grouped([alert("A", times[0]), alert("A", times[500])], {"Orders": outline("A", times)})
    first, second = found.anchors.of_alerts(found.grouping.lead)
    assert first.startswith("20160104T100000-") and second.startswith("20160104T100000.05-")
    assert [found.anchors.find(first), found.anchors.find(second)] == [0, 1]


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ([alert("GW1.M1", 10)], [alert("GW1.M1", 9), alert("GW1.M1", 10)]),
        ([alert("GW1.M1", 10)], [alert(member, 10) for member in MEMBERS]),
        ([alert("GW1.M1", 9), alert("GW1.M1", 10)], [alert("GW1.M1", 10)]),
        ([alert("GW1.M1", 9)], [alert("GW1.M1", 10)]),
        ([alert(member, 10) for member in MEMBERS], [alert(m, 10) for m in MEMBERS[10:]]),
        ([alert("GW1.M1", 10), alert("All.All", 10)], [alert("All.All", 10)]),
        ([alert("All.All", 10), alert("GW1.M1", 10)], [alert("GW1.M1", 10)]),
        ([alert("GW1.M1", 10)], [alert(member, 10) for member in MEMBERS[2:]]),
    ],
    ids=[
        "grows",
        "merges",
        "loses its first",
        "moves",
        "loses a gateway",
        "keeps only its total",
        "loses its total",
        "grows and loses its first",
    ],
)
def test_link_and_state_find_an_incident_that_changed(before, after):
    name, anchors = id_and_anchors(before)
    found = Grouped([ELSEWHERE, *after])
    assert found.anchors.find(name) == 1
    assert found.anchors.follow(anchors) == {1}


def test_the_state_of_an_incident_that_has_gone_passes_to_no_stranger():
    name, anchors = id_and_anchors([alert("GW1.M1", 10)])
    strangers = [alert("GW1.M2", 10), alert("GW1.M1", 12), *(alert(m, 11) for m in MEMBERS[2:])]
    assert Grouped(strangers).anchors.follow(anchors) == set()
    assert Grouped([alert("GW2.M2", 10)]).anchors.find(name) is None


@pytest.mark.parametrize("name", ["", "x", "20161340-00000000", "99990101-00000000", "'; --"])
def test_nonsense_finds_nothing(name):
    assert Grouped([ELSEWHERE]).anchors.find(name) is None
