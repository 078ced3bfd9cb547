"""Declaring and checking settings."""
