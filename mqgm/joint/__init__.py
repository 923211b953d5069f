"""The distribution of whole rows."""
