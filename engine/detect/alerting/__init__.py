"""Which anomalies are worth a person's time, and why."""
