"""What to expect of each point, and how far from that it may lie."""
