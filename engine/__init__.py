"""Tapewatch: anomaly detection for a trading system's time series."""
