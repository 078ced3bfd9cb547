"""What the next person at the desk needs to know of a day or a span."""
