"""Choosing the penalty, and how far to trust an edge."""
