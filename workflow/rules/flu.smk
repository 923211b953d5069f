"""The flu rules."""
