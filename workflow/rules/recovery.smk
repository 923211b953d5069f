"""The recovery rules."""
