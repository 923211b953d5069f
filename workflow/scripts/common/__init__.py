"""What the scripts of all studies share."""
