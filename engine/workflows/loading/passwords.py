"""Keeps a password that came inside a URL out of the workspace, which is shared and backed up.

It goes to a file that only its user can read, as the MySQL client's own `.my.cnf` does.
"""

import json
import os
import re
from pathlib import Path

from engine.core.errors import InputError
from engine.core.output.files import explaining_write_errors, replace_file


def password_file() -> Path:
    folder = (
        os.environ.get("XDG_CONFIG_HOME") or os.environ.get("APPDATA") or Path.home() / ".config"
    )
    return Path(folder) / "tapewatch" / "passwords.json"


def without_password(url: str) -> str:
    scheme, separator, rest = url.partition("://")
    rest = re.sub(r"(?<=[?&])password=[^&]*&|[?&]password=[^&]*$", "", rest)  # as libpq allows
    account, at, place = rest.rpartition("@")
    return f"{scheme}{separator}{account.partition(':')[0]}{at}{place}"


def remember(url: str) -> None:
    path = password_file()
    with explaining_write_errors(path):
        path.parent.mkdir(mode=0o700, parents=True, exist_ok=True)
        path.parent.chmod(0o700)
        path.touch(mode=0o600)
    replace_file(path, [json.dumps(_saved() | {without_password(url): url}, indent=2).encode()])


def recalled(url: str) -> str:
    """The URL with its saved password, if there is one."""
    return _saved().get(url, url)


def _saved() -> dict[str, str]:
    path = password_file()
    try:
        return dict(json.loads(path.read_text() or "{}")) if path.is_file() else {}
    except (OSError, ValueError, TypeError):
        raise InputError(f"{path} cannot be read. Delete it, and use `password_env`.") from None
