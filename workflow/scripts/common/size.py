"""The mark on every table and figure that is not of the paper's size."""


def reduced_note(size: str) -> str:
    """Return the mark for a run of this size, which is empty at the paper's."""
    return "" if size == "paper" else f"Reduced run (size={size}): not the paper's size."
