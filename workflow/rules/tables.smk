"""The tables rules."""
