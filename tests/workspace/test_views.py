"""Saved views: whose they are, where they may lead, and what they outlast."""

from urllib.parse import parse_qsl, urljoin, urlsplit

import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from engine import InputError, Workspace
from engine.core.addresses import PAGE_PATHS, page_address
from tests.support.desks import noise

ANA, BEN = {"user": "ana", "role": "analyst"}, {"user": "ben", "role": "analyst"}
VIC, ROOT = {"user": "vic", "role": "viewer"}, {"user": "root", "role": "admin"}


@pytest.fixture
def views(ws):
    ws.configure({})
    return ws.views


def names(views, user=""):
    return [view.name for view in views.all(user=user)]


def test_a_private_view_is_nobody_elses_business(views):
    own = views.save("Mine", "/explorer", shared=False, **VIC)
    views.save("mine", "/data", shared=False, **ANA)
    views.save("All", "/?last=30d", **ANA)
    assert [names(views, user) for user in ("vic", "root", "")] == [
        ["All", "Mine"],
        ["All"],
        ["All"],
    ]
    assert views.all()[0].address == "/overview?last=30d"
    with pytest.raises(InputError, match="no such view"):
        views.remove(own.id, **ROOT)
    views.change(own.id, name=" My \n own ", address="/anomalies?alerts=1", **VIC)
    assert [(one.name, one.address) for one in views.all(user="vic")][1:] == [
        ("My own", "/anomalies?alerts=1")
    ]


def test_sharing_and_changing_what_is_shared_need_a_role(views):
    shared, own = views.save("Desk", "/data", **ANA), views.save("x", "/", shared=False, **VIC)
    for refused, words in [
        (lambda: views.save("Ours", "/data", **VIC), "analyst role"),
        (lambda: views.change(own.id, shared=True, **VIC), "analyst role"),
        (lambda: views.change(shared.id, name="Ben's", **BEN), "Only the analyst who"),
        (lambda: views.remove(shared.id, user="ana", role="viewer"), "Only the analyst who"),
        (lambda: views.change(shared.id, shared=False, **ROOT), "Only its owner"),
        (lambda: views.save("Nobody's", "/data", shared=False), "signed in"),
        (lambda: views.save("DESK", "/data", **BEN), "overwrite"),
        (lambda: views.save(" ", "/data"), "needs a name"),
        (lambda: views.save("x" * 81, "/data"), "80"),
    ]:
        with pytest.raises(InputError, match=words):
            refused()
    assert views.all() == [shared]
    views.remove(shared.id, **ROOT)
    assert views.all() == []


def test_they_follow_a_rename_a_backup_and_the_end_of_an_account(ws, catalog_url, tmp_path):
    ws.configure({"store": {"catalog_url": catalog_url}})
    ws.initializer.add("F1", noise(2, 5))
    ws.initializer.add("F1_EU", noise(2, 5))
    ws.accounts.add("ana", "analyst", None)
    query = "observable=F1&observable=Other&frame=F1&open=F1&open=F1&x_observable=F1"
    query += "&pair=F1_x_PULSE&pair=F1_EU_x_PULSE"
    ws.views.save("Größe 📈", f"/explorer?{query}", **ANA)
    ws.views.save("Secret", "/data", shared=False, **ANA)
    ws.initializer.rename("F1", "A&B")
    ws.accounts.remove("ana")
    ws.backup(tmp_path / "copy")
    for each in (ws, Workspace(tmp_path / "copy")):
        (view,) = each.views.all(user="ana")
        assert (view.name, view.owner) == ("Größe 📈", "")
        values = [value for _, value in parse_qsl(urlsplit(view.address).query)]
        assert values == ["A&B", "Other", "F1", "A&B", "F1", "A&B", "A&B_x_PULSE", "F1_EU_x_PULSE"]


@given(st.tuples(st.sampled_from(["", "/", "/data", "/data?"]), st.text()).map("".join))
@example("//example.com/overview")
@example("https://example.com/overview")
@example("javascript:alert(1)")
@example("/\\example.com")
@example("/overview/../sign-out")
@example("/data?a=\ud800")
def test_an_address_leads_to_a_page_or_is_refused(address):
    try:
        tidy = page_address(address)
    except InputError:
        return
    reached = urlsplit(urljoin("http://desk/data", tidy))
    assert reached.netloc == "desk" and reached.path in PAGE_PATHS and tidy.isascii()
