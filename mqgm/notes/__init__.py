"""What the user is told, as records. Only the standard library loads with them."""

from mqgm.notes.note import Note, for_command, listing

__all__ = ["Note", "for_command", "listing"]
