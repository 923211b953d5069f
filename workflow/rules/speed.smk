"""The speed rules."""
