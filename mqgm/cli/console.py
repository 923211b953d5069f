"""Messages. They go to standard error, so that standard output holds only results."""

import sys


def say(message: str) -> None:
    """Print one line. A name in it cannot break the line or send the terminal a command."""
    line = "".join(c if c.isprintable() else " " for c in message)
    print("mqgm:", line, file=sys.stderr)


def on_terminal() -> bool:
    return sys.stderr.isatty()


def progress(stage: str) -> None:
    """Name the stage that is starting, but only to someone who is watching."""
    if on_terminal():
        say(f"{stage}...")
