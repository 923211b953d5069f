"""Which pairs depend on each other, and how."""
