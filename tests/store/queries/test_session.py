import pytest

from engine import TapewatchError
from engine.store.queries import session

SORTED = "SELECT * FROM range(20000000) ORDER BY hash(range)"
GROWING = "SELECT * FROM range(1000000) UNION ALL SELECT DISTINCT * FROM range(20000000)"


@pytest.fixture
def cramped():
    session._database.cache_clear()
    session._database().connection.execute("SET memory_limit = '20MB'; SET threads = 1")
    yield session.SqlSession()
    session._database.cache_clear()


def test_lack_of_memory_is_explained_and_passes(cramped):
    with pytest.raises(TapewatchError, match=r"Memory ran out.*Select fewer"):
        cramped.fetch(SORTED)
    assert cramped.fetch("SELECT 7 AS n")["n"].to_pylist() == [7]


@pytest.mark.parametrize("query", [SORTED, GROWING], ids=["at once", "midway"])
def test_also_in_a_stream(cramped, query):
    with pytest.raises(TapewatchError, match="Memory ran out"):
        list(cramped.stream(query, 10_000))
