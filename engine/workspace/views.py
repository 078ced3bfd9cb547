"""`Workspace.views`: pages of the dashboard with their filters, saved under names."""

from collections.abc import Sequence
from dataclasses import replace

from engine.core.addresses import page_address
from engine.core.errors import InputError
from engine.core.results.saved_views import SavedView
from engine.store.catalog.saved_views import SavedViews
from engine.workflows.site.site import Site

_LONGEST_NAME = 80
_MOST = 200  # shared views, and private ones of each user


class Views:
    """Saved views. A private one is seen only by its owner, and without a user all are shared."""

    def __init__(self, site: Site) -> None:
        self._site = site

    def all(self, *, user: str = "") -> list[SavedView]:
        """The shared views and the user's private ones, by name.

        Args:
            user: the signed-in name.
        """
        with self._site.store().catalog.reading() as connection:
            return SavedViews(connection).seen_by(user)

    def save(
        self, name: str, address: str, *, shared: bool = True, user: str = "", role: str = "admin"
    ) -> SavedView:
        """Add a view, and return it.

        Args:
            name: what to list it as.
            address: a page's path and query, such as `/overview?last=30d`.
            shared: whether everyone sees it, or only the user.
            user: the signed-in name, which owns it.
            role: theirs. A viewer cannot share.
        """
        view = SavedView(0, _name(name), page_address(address), user, shared)
        with SavedViews.changing(self._site.store().catalog) as views:
            _check(view, views.seen_by(user), user, role)
            return replace(view, id=views.add(view))

    def change(
        self,
        id: int,
        *,
        name: str | None = None,
        address: str | None = None,
        shared: bool | None = None,
        user: str = "",
        role: str = "admin",
    ) -> SavedView:
        """Rename, overwrite, share or unshare a view, and return it. None leaves a part as it is.

        Args:
            id: the view's.
            name: the new one.
            address: the new one.
            shared: whether everyone is to see it. Only its owner can make it private.
            user: the signed-in name.
            role: theirs. A shared view is changed by the analyst who owns it, or by an admin.
        """
        with SavedViews.changing(self._site.store().catalog) as views:
            seen = views.seen_by(user)
            old = _changeable(id, seen, user, role)
            view = replace(
                old,
                name=old.name if name is None else _name(name),
                address=old.address if address is None else page_address(address),
                is_shared=old.is_shared if shared is None else shared,
            )
            _check(view, seen, user, role)
            views.rewrite(view)
        return view

    def remove(self, id: int, *, user: str = "", role: str = "admin") -> None:
        """Delete a view.

        Args:
            id: the view's.
            user: the signed-in name.
            role: theirs, as for `change`.
        """
        with SavedViews.changing(self._site.store().catalog) as views:
            views.remove(_changeable(id, views.seen_by(user), user, role).id)


def _name(given: str) -> str:
    name = " ".join(given.split())
    if not name:
        raise InputError("A view needs a name. Type one.")
    if len(name) > _LONGEST_NAME or not name.isprintable():
        raise InputError(f"A view's name has up to {_LONGEST_NAME} visible characters. Change it.")
    return name


def _changeable(id: int, seen: Sequence[SavedView], user: str, role: str) -> SavedView:
    if (view := next((one for one in seen if one.id == id), None)) is None:
        raise InputError("There is no such view. Someone may have deleted it.")
    if not view.is_changeable_by(user, role):
        raise InputError("Only the analyst who shared this view, or an admin, can change it.")
    return view


def _check(view: SavedView, seen: Sequence[SavedView], user: str, role: str) -> None:
    if view.is_shared and role not in ("analyst", "admin"):
        raise InputError("Sharing a view needs the analyst role. Keep it private, or ask an admin.")
    if not view.is_shared and not user:
        raise InputError("A private view needs someone who is signed in. Share it instead.")
    if not view.is_shared and view.owner != user:
        raise InputError("Only its owner can make a view private. Save a copy of your own instead.")
    kind = "shared" if view.is_shared else "private"
    others = [one for one in seen if one.is_shared == view.is_shared and one.id != view.id]
    if any(one.name.casefold() == view.name.casefold() for one in others):
        raise InputError(
            f"There is a {kind} view “{view.name}”. Choose another name, or overwrite that one."
        )
    if len(others) >= _MOST:
        raise InputError(f"There are {_MOST} {kind} views, which is the most. Delete one first.")
