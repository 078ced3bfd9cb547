"""Saves labels, and fits the models that learn from them."""
