"""The records that the engine hands out."""
