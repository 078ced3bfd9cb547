"""Learning from labels: two linear SVMs that start as the plain decisions and move from there."""
