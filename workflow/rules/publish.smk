"""The publish rules."""
