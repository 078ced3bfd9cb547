"""The catalog on a server that is not set up as one would wish."""

from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pymysql
import pytest

from engine import InputError, TapewatchError, Workspace
from engine.store.catalog.accounts import StoredAccount
from engine.store.catalog.connection import read_versions
from engine.store.settings import StoreSettings
from engine.store.store import Store
from tests.support.databases import on_both_servers
from tests.support.desks import noise
from tests.support.reading import read


def store_at(folder, url, **settings):
    return Store(folder, StoreSettings(catalog_url=url, **settings))


@pytest.mark.parametrize(
    ("database", "scheme"),
    [("mariadb", "mariadb+pymysql"), ("mariadb", "mariadb"), ("postgres", "postgres")],
    indirect=["database"],
)
def test_names_that_look_alike_stay_apart(database, scheme, tmp_path):
    accounts = store_at(tmp_path, f"{scheme}:{database.url.partition(':')[2]}").accounts
    roles = {"anna": "admin", "Anna": "viewer", "änna": "analyst"}
    for name, role in roles.items():
        accounts.save(StoredAccount(name, role, None))
    assert {name: account.role for name, account in accounts.all().items()} == roles


@on_both_servers
def test_any_password(database, tmp_path, monkeypatch):
    password = "ß€ p@ss:/?#%41'\"\\  x"
    monkeypatch.setenv("CATALOG_PASSWORD", password)
    store = store_at(tmp_path, database.url_of_new_user(password), password_env="CATALOG_PASSWORD")
    store.accounts.save(StoredAccount("anna", "admin", None))
    assert database.run("SELECT name FROM accounts") == [("anna",)]


@on_both_servers
def test_a_reader_sees_one_state_whatever_the_servers_default(database, tmp_path):
    url = database.url  # PostgreSQL's own default is READ COMMITTED
    if database.server.name == "mariadb":
        url += "?init_command=SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED"
    store = store_at(tmp_path, url)
    with store.catalog.reading() as connection:
        before = read_versions(connection)
        store.accounts.save(StoredAccount("anna", "admin", None))
        assert read_versions(connection) == before != store.catalog.versions()


def test_writers_wait_also_under_the_strict_snapshots_of_newer_mariadbs(database, tmp_path):
    if not database.run("SHOW VARIABLES LIKE 'innodb_snapshot_isolation'"):
        pytest.skip("This MariaDB is older than the setting.")
    store = store_at(tmp_path, f"{database.url}?init_command=SET innodb_snapshot_isolation = ON")
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda n: store.models.save("O", n, "", ""), range(40)))
    assert sorted(version.document for version in store.models.history("O")) == list(range(40))


@pytest.mark.parametrize(("encoding", "fits"), [("SQL_ASCII", True), ("LATIN1", False)])
def test_a_postgresql_database_that_is_not_in_utf8(postgres, tmp_path, encoding, fits):
    postgres.start()
    database = postgres.new_database(f"ENCODING {encoding} TEMPLATE template0")
    accounts = store_at(tmp_path, database.url).accounts
    if fits:
        accounts.save(StoredAccount("Łukasz", "admin", None))
        assert list(accounts.all()) == ["Łukasz"]
    else:
        with pytest.raises(TapewatchError, match="whose encoding is UTF8"):
            accounts.save(StoredAccount("Łukasz", "admin", None))


def test_a_sign_in_that_needs_a_missing_package_names_it(database, tmp_path, monkeypatch):
    """MariaDB never asks for MySQL 8's way, so the driver is sent there."""

    def sign_in(_connection):
        pymysql._auth.sha2_rsa_encrypt(b"password", b"salt", b"key")

    monkeypatch.setattr(pymysql._auth, "_have_cryptography", False)
    monkeypatch.setattr(pymysql.Connection, "_request_authentication", sign_in)
    with pytest.raises(InputError, match=r"PyMySQL\[rsa\]"):
        store_at(tmp_path, database.url)
    with pytest.raises(InputError, match=r"PyMySQL\[rsa\]"):
        read(url=database.url, table="t")


def test_a_catalog_moves_between_servers_by_a_backup_and_never_from_a_stale_file(
    ws, database, postgres, tapewatch, tmp_path
):
    def labelled(workspace, day):
        series = tuple(workspace.browser.series().iloc[0][["observable", "frame", "series"]])
        workspace.feedback.label([(series, noise()["Date"].unique()[day])], "anomaly", note="a\0b")
        return workspace.feedback.labels()

    postgres.start()
    first, second = postgres.new_database().url, database.url
    ws.initializer.add("Orders", noise())
    labelled(ws, 0)
    ws.configure({"store": {"catalog_url": first}})
    labels = labelled(ws, 1)
    for elsewhere in (None, second):
        ws.configure({"store": {"catalog_url": elsewhere}})
        with pytest.raises(InputError, match=r"catalog is at postgresql://tapewatch@127.*backup"):
            ws.feedback.labels()

    ws.configure({"store": {"catalog_url": first}})
    assert tapewatch("backup", tmp_path / "copy").status == 0
    copy = Workspace(tmp_path / "copy")
    pd.testing.assert_frame_equal(copy.feedback.labels(), labels)
    copy.configure({"store": {"catalog_url": second}})
    assert labelled(copy, 2)["note"].tolist() == ["a\0b"] * 3
