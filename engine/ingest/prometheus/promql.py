"""The little that must be known about a query. The server is the judge of the rest."""

import re

_TEXT = r"""(?:"(?:[^"\\]|\\.)*+"|'(?:[^'\\]|\\.)*+'|`[^`]*+`)"""
_NAME = r"[A-Za-z_:][\w:]*+"
_MATCHERS = rf"""\{{(?:{_TEXT}|[^{{}}"'`#])*+\}}"""
_SELECTOR = re.compile(rf"(?!(?i:nan|inf)$)(?:{_NAME})?\s*+(?:{_MATCHERS})?")
_TOKENS = re.compile(
    rf"{_TEXT}|#.*|{_MATCHERS}|\[[^\[\]]*+\]|\d[\w.]*+"
    r"|(?i:by|without|on|ignoring|group_left|group_right)\s*+\([^()]*+\)"
    rf"|{_NAME}(?=\s*+\(|\s++(?i:by|without)\b)"  # a function or an aggregation
    rf"|({_NAME})"
)
_KEYWORDS = {"and", "or", "unless", "atan2", "bool", "offset", "group_left", "group_right"}
_KEYWORDS |= {"nan", "inf"}


def is_selector(query: str) -> bool:
    """Whether the query only picks stored series, and computes nothing."""
    return bool(_SELECTOR.fullmatch(query.strip()))


def only_metric(query: str) -> str | None:
    """The name of the metric that a query computes from, if there is just one."""
    names = {name for name in _TOKENS.findall(query) if name and name.lower() not in _KEYWORDS}
    return names.pop() if len(names) == 1 else None
