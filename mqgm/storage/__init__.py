"""What a fit leaves behind, and the file that keeps it."""
