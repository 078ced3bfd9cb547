"""`Workspace.accounts`: who may sign in, and their sessions."""

import hashlib
import secrets
from dataclasses import dataclass, replace
from typing import get_args

from engine.core.errors import InputError, TooManyAttempts, suggest
from engine.core.vocabulary import Role
from engine.store.catalog.accounts import StoredAccount
from engine.workflows.site.site import Site

_SHORTEST_PASSWORD = 8
_SESSION_SECONDS = 12 * 3600
_PAUSE_SECONDS = 300
_ATTEMPTS_PER_NAME = 5
_ATTEMPTS_PER_ADDRESS = 50  # a whole office may share one


@dataclass(frozen=True)
class Account:
    """Someone who may use the dashboard."""

    name: str
    role: Role
    has_password: bool


class Accounts:
    """The dashboard's accounts. With any account, everyone must sign in."""

    def __init__(self, site: Site) -> None:
        self._site = site

    def all(self) -> list[Account]:
        """The accounts, by name."""
        return [_public(account) for account in self._site.store().accounts.all().values()]

    def add(self, name: str, role: str, password: str | None) -> None:
        """Add an account.

        Args:
            name: to sign in with.
            role: `viewer`, `analyst` or `admin`.
            password: with None, only a reverse proxy can sign the name in.
        """
        if not name or name != name.strip() or not name.isprintable() or len(name) > 150:
            raise InputError(f"{name!r} cannot name an account. Use up to 150 visible characters.")
        if name in self._site.store().accounts.all():
            raise InputError(f"{name!r} has an account. Change its role or password, or remove it.")
        hashed = None if password is None else _hashed(password)
        self._site.store().accounts.save(StoredAccount(name, _role(role), hashed))

    def change(self, name: str, *, role: str | None = None, password: str | None = None) -> None:
        """Give an account another role or password.

        Args:
            name: the account's.
            role: the new one, which holds at once.
            password: the new one, which ends the account's sessions.
        """
        account = self._known(name)
        if role is not None:
            account = replace(account, role=_role(role))
        if password is not None:
            account = replace(account, password_hash=_hashed(password))
        self._site.store().accounts.save(account)

    def remove(self, name: str) -> None:
        """Remove an account with its private views. Its labels and notes keep its name.

        Args:
            name: the account's.
        """
        self._site.store().accounts.remove(self._known(name).name)

    def sign_in(self, name: str, password: str, *, address: str = "") -> str:
        """Start a session, and return its ticket.

        Args:
            name: the account's.
            password: the account's.
            address: where the attempt comes from. Failures are counted for it, and for the name.
        """
        from werkzeug.security import check_password_hash, generate_password_hash

        cache = self._site.store().cache
        limits = {
            _key("name", name): _ATTEMPTS_PER_NAME,
            _key("address", address): _ATTEMPTS_PER_ADDRESS,
        }
        with cache.transact():  # counted before the check, so that a burst gains nothing
            if any(cache.get(key, 0) >= limit for key, limit in limits.items()):
                raise TooManyAttempts("Too many attempts failed. Try again in five minutes.")
            for key in limits:
                cache.set(key, cache.get(key, 0) + 1, expire=_PAUSE_SECONDS)

        account = self._site.store().accounts.all().get(name)
        if not (account and account.password_hash):
            generate_password_hash(password)  # takes as long, so that names cannot be told by time
        elif check_password_hash(account.password_hash, password):
            by_name, by_address = limits
            with cache.transact():
                cache.delete(by_name)
                cache.set(by_address, cache.get(by_address, 1) - 1, expire=_PAUSE_SECONDS)
            ticket = secrets.token_urlsafe(32)
            session = [name, _key("hash", account.password_hash)]
            cache.set(_key("session", ticket), session, expire=_SESSION_SECONDS)
            return ticket
        raise InputError("The name or the password is wrong. Try again.")

    def signed_in(self, ticket: str) -> Account | None:
        """Whose session this is, if it still holds.

        Args:
            ticket: from `sign_in`.
        """
        store = self._site.store()
        name, hashed = store.cache.get(_key("session", ticket), ("", ""))
        account = store.accounts.all().get(name)
        if account and hashed == _key("hash", account.password_hash or ""):
            return _public(account)
        return None

    def sign_out(self, ticket: str) -> None:
        """End a session.

        Args:
            ticket: from `sign_in`.
        """
        self._site.store().cache.delete(_key("session", ticket))

    def _known(self, name: str) -> StoredAccount:
        accounts = self._site.store().accounts.all()
        if name not in accounts:
            raise InputError(f"There is no account {name!r}. {suggest(name, accounts)}")
        return accounts[name]


def _public(account: StoredAccount) -> Account:
    return Account(account.name, account.role, account.password_hash is not None)


def _role(word: str) -> Role:
    for role in get_args(Role):
        if word == role:
            return role
    raise InputError(f"{word!r} is not a role. {suggest(word, get_args(Role))}")


def _hashed(password: str) -> str:
    from werkzeug.security import generate_password_hash

    if len(password) < _SHORTEST_PASSWORD:
        raise InputError(f"The password is too short. Use {_SHORTEST_PASSWORD} characters or more.")
    return generate_password_hash(password)


def _key(topic: str, text: str) -> str:
    """A key for the cache. It is hashed, so that the cache holds no ticket that could be used."""
    return f"{topic}:{hashlib.sha256(text.encode(errors='replace')).hexdigest()}"
