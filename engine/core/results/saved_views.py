"""A saved view, as the engine hands it out."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SavedView:
    """A page of the dashboard with its filters, under a name."""

    id: int
    name: str
    address: str  # such as /overview?last=30d
    owner: str  # empty if it was saved without sign-in, or that account has gone
    is_shared: bool

    def is_changeable_by(self, user: str, role: str) -> bool:
        """Whether it is this user's own private view, or a shared one that they may change.

        Args:
            user: the signed-in name.
            role: theirs. An analyst changes the views that they shared, and an admin all shared.
        """
        if not self.is_shared:
            return self.owner == user
        return role == "admin" or (role == "analyst" and self.owner == user)
