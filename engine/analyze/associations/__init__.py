"""Which anomalies fire together more often than chance would have it."""
