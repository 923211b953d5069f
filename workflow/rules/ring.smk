"""The ring rules."""
