"""Reads the series of a PromQL query from a Prometheus server."""
