"""Learning from labels: two linear SVMs that start as the untaught decisions, and move on."""
