"""The watch, and the messages that it sends."""
