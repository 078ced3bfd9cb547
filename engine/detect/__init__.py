"""From series to anomalies and alerts. `pipeline.py` is the way in."""
