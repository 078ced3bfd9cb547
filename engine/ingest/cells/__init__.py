"""What a cell means: text, a number or a time, however it was typed."""
