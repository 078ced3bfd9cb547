"""The engine's sentences name flags and paths. This page has fields and uploaded files."""

import re

LABELS = {
    "time": "Time",
    "key": "Key",
    "values": "Values",
    "timezone": "Time zone",
    "calendar": "Calendar",
    "preset": "Preset",
    "duplicates": "Repeated stamps",
    "delimiter": "Delimiter",
    "decimal": "Decimal mark",
    "date_order": "Date order",
    "encoding": "Encoding",
    "sheet": "Sheet",
    "header_line": "Header line",
    "time_unit": "Time unit",
    "data_type": "Dates or times",
    "series_column": "Series column",
    "wide": "Each value column is",
    "date": "Day",
    "bucket": "Bucket",
    "minus": "Minus column",
    "statistics": "Statistics",
    "keep_strays": "Far-off stamps",
}
# What is set only on the server: where a source is, and how to sign in there.
_ELSEWHERE = {
    "url": "the database's address",
    "table": "the table",
    "prometheus": "a Prometheus server",
    "password_env": "the password's variable",
    "token_env": "the token's variable",
    "start": "first time",
    "step": "step",
    "keep": "how long rows are kept",
    "scheduler": "A cluster",
}
_ON_THE_SERVER = "That is done on the server, not on this page."
_PHRASES = {  # these name settings in plain text, or are clearer as a whole
    "Set it back, or run `tapewatch update --flush` to read everything anew": (
        "Under “Set-up”, set it back or have the rows read again"
    ),
    "Set `timezone` to suit both, and run `tapewatch update --flush`": (
        "Under “Set-up”, choose a --timezone that suits both"
    ),
    "Set data_type or timezone, and update with --flush": "Under “Set-up”, choose a --timezone",
    "was read with timezone": "was read with the time zone",
    "and set timezone": "and set --timezone",
    "Unset wide and series_column": "Reset --wide and --series-column",
    " (keep_strays = true)": "",
    "first drop it with `tapewatch remove`": "first remove it under “Sources”",
    "Add one with `tapewatch add`": "Add one under “Add files”",
    "`dimensions` has": "“Dimensions”, under “Set-up”, has",
}
_FLAG = re.compile(r"(?<![\w'-])--([a-z-]+)(?: \S+ or --\1 (?:\w+|,))?|`([a-z_]+)`")
_UPLOAD_FOLDER = re.compile(r"uploads[/\\][0-9a-f]{16}([/\\])?")
_PLACE_IN_SETTINGS = re.compile(
    r"^(?:Options|Settings|Adding .*?['\"]): "
    r"(?:observables\..*?\.(?:source(?:\.transactions)?[.:] ?|(?=timezone|calendar)))?"
    rf"(?:({'|'.join(LABELS)})(?=:| is | cannot ))?"
)


def for_the_page(sentence: str) -> str:
    """With the page's fields for flags and settings. What has none is said in plain words."""

    def in_words(flag: re.Match[str]) -> str:
        option = _option(flag)
        return f"“{LABELS[option]}”" if option in LABELS else _ELSEWHERE.get(option, flag[0])

    sentence = _UPLOAD_FOLDER.sub(lambda folder: "" if folder[1] else "an upload", sentence)
    sentence = _with_flags(sentence)
    is_elsewhere = options_named_in(sentence) & _ELSEWHERE.keys()
    sentence = _FLAG.sub(in_words, sentence)
    return f"{sentence} {_ON_THE_SERVER}" if is_elsewhere else sentence


def options_named_in(sentence: str) -> set[str]:
    return set(map(_option, _FLAG.finditer(_with_flags(sentence))))


def _with_flags(sentence: str) -> str:
    for phrase, words in _PHRASES.items():
        sentence = sentence.replace(phrase, words)
    return _PLACE_IN_SETTINGS.sub(lambda place: f"`{place[1]}`" if place[1] else "", sentence)


def _option(flag: re.Match[str]) -> str:
    return (flag[1] or flag[2]).replace("-", "_")
