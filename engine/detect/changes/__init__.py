"""Anomalies that last: mean changes, trends and gaps."""
