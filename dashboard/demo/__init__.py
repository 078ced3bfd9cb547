"""A simulated exchange with planted stories, and the workspace that shows it."""
