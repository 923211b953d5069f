"""The wind rules."""
