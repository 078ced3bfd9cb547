"""Joins alerts that belong together into incidents, and puts each into words."""
