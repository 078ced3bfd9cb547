"""The reasons for an alert. Each is one file here, and one line in `registry.py`."""
