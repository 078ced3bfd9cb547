"""A workspace's `tapewatch.toml`: reading it, and changing it without losing its comments."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock

from engine.core.bundled import bundled
from engine.core.errors import InputError
from engine.core.output.files import explaining_write_errors, replace_file
from engine.settings import (
    FILE_NAME,
    Settings,
    edit_document,
    parse_document,
    read_document,
    resolve,
)


class SettingsText(NamedTuple):
    """The file's text, and the settings that it means."""

    text: str
    settings: Settings


class SettingsFile:
    def __init__(self, root: Path) -> None:
        self._root = root
        self._latest: SettingsText | None = None

    @property
    def exists(self) -> bool:
        return (self._root / FILE_NAME).is_file()

    def read(self) -> SettingsText:
        """The file as it stands now. It is parsed again only if its text has changed."""
        if not self.exists:
            raise InputError(
                f"There is no workspace in {self._root}. Start one with `tapewatch add NAME PATH`, "
                "or name another with --workspace."
            )
        text, latest = self._text(), self._latest
        if latest is None or latest.text != text:
            latest = self._latest = SettingsText(text, resolve(parse_document(text)))
        return latest

    def after(self, changes: Mapping[str, Any], origin: str = FILE_NAME) -> SettingsText:
        """What `change` would lead to, without writing anything."""
        text = edit_document(self._text(), changes)
        return SettingsText(text, resolve(parse_document(text), origin))

    def change(self, changes: Mapping[str, Any]) -> None:
        self.rewrite(lambda text: edit_document(text, changes))

    def rewrite(self, edit: Callable[[str], str]) -> None:
        """Replace the text by its edited form, unless that has a mistake."""
        resolve(parse_document(edit(self._text())))
        with explaining_write_errors(self._root):
            self._root.mkdir(parents=True, exist_ok=True)
            with FileLock(self._root / ".settings.lock"):
                replace_file(self._root / FILE_NAME, [edit(self._text()).encode()])

    def _text(self) -> str:
        """The text of the file, or of the one that a new workspace starts with."""
        return read_document((self._root if self.exists else bundled("config")) / FILE_NAME)
