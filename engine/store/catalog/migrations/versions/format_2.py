"""Allow parts of saved state, provisional anomalies and the system layer: format 1 has none.

No table changes. An index gains its new columns when it is next written.
"""

revision = "2"
down_revision = "1"


def upgrade() -> None:
    pass
