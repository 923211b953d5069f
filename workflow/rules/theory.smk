"""The theory rules."""
