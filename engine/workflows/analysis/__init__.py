"""Associations, correlations and relations among stored series."""
