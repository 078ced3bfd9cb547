"""Allow parts of saved state, provisional anomalies and the system layer, which format 1 cannot read.

No table changes. An index gains its new columns when it is next written.
"""

revision = "2"
down_revision = "1"


def upgrade() -> None:
    pass
