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
}
_FLAG = re.compile(r"(?<![\w'-])--([a-z-]+)(?: \S+ or --\1 (?:\w+|,))?")
_UPLOAD_FOLDER = re.compile(r"uploads[/\\][0-9a-f]{16}([/\\])?")
_PLACE_IN_SETTINGS = re.compile(r"^(?:Options|Settings): (?:observables\..*?\.(?:source[.:] ?)?)?")


def for_the_page(sentence: str) -> str:
    def field_name(flag: re.Match[str]) -> str:
        label = LABELS.get(flag[1].replace("-", "_"))
        return f"“{label}”" if label else flag[0]

    sentence = _UPLOAD_FOLDER.sub(lambda folder: "" if folder[1] else "an upload", sentence)
    return _FLAG.sub(field_name, _PLACE_IN_SETTINGS.sub("", sentence))


def options_named_in(sentence: str) -> set[str]:
    return {flag[1].replace("-", "_") for flag in _FLAG.finditer(sentence)}
