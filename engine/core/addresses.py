"""Addresses of the dashboard's pages, as saved views keep them."""

from collections import Counter
from collections.abc import Collection
from urllib.parse import parse_qsl, urlencode

from engine.core.errors import InputError

PAGE_PATHS = (
    *("/overview", "/explorer", "/anomalies", "/associations"),
    *("/correlator", "/relations", "/feedback", "/data"),
)
_LONGEST = 16_000
# Besides `observable` and `*_observable`, the keys whose first value is an observable's name.
_LED_BY_OBSERVABLE = ("open", "point", "why", "of", "scope")
_ITEMS = ("item", "pair")  # of Associations, whose values begin with the name and an underscore


def page_address(address: str) -> str:
    """A page's path with its query, all of which is escaped. It can lead nowhere else."""
    path, _, query = address.partition("#")[0].partition("?")
    path = PAGE_PATHS[0] if path == "/" else path
    if path not in PAGE_PATHS:
        raise InputError(
            "A view can only lead to one of the dashboard's pages. "
            "Give an address such as /overview?last=30d."
        )
    tidy = _joined(path, parse_qsl(query))
    if len(tidy) > _LONGEST:
        raise InputError("This address is too long to save. Pick fewer names, or use a pattern.")
    return tidy


def with_observable_renamed(address: str, old: str, new: str, names: Collection[str]) -> str:
    """`names` are those of all observables."""
    longer = tuple(f"{name}_" for name in names if name.startswith(f"{old}_") and name != new)
    path, _, query = address.partition("?")
    pairs, seen = [], Counter[str]()
    for key, value in parse_qsl(query):
        is_name = key.rpartition("_")[2] == "observable"
        is_name |= key in _LED_BY_OBSERVABLE and not seen[key]
        seen[key] += 1
        is_item = key in _ITEMS and value.startswith(f"{old}_") and not value.startswith(longer)
        has_name = is_item or (is_name and value == old)
        pairs.append((key, new + value.removeprefix(old) if has_name else value))
    return _joined(path, pairs)


def _joined(path: str, pairs: list[tuple[str, str]]) -> str:
    return f"{path}?{urlencode(pairs, errors='replace')}" if pairs else path
