"""Small tools that every step uses."""
