"""Messages. They go to standard error, so that standard output holds only results."""

import logging
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from mqgm.notes import for_command

# Off a terminal, a command that is done by then names no stages, so that its log holds only notes.
PATIENCE_SECONDS = 10.0
_LOGGER = logging.getLogger("mqgm")
_OWN_LOGGER = logging.getLogger("mqgm.cli")
_OWN_LOGGER.setLevel(logging.INFO)
logging.getLogger("mqgm.report").setLevel(logging.INFO)


def say(message: str) -> None:
    """Print one line. A name in it cannot break the line or send the terminal a command."""
    line = "".join(c if c.isprintable() else " " for c in message)
    sys.stderr.write(f"mqgm: {line}\n")
    sys.stderr.flush()


def tell(warnings: Iterable[str] = (), notes: Iterable[str] = ()) -> None:
    for warning in warnings:
        say(f"warning: {for_command(warning)}")
    for note in notes:
        say(f"note: {for_command(note)}")


def on_terminal() -> bool:
    return sys.stderr.isatty()


def progress(stage: str) -> None:
    """Name the stage that is starting. The library logs its own as they end."""
    _OWN_LOGGER.info("%s...", stage)


class _Stages(logging.Handler):
    """Prints a line for each stage, but keeps the lines back for as long as it is held."""

    def __init__(self, held: bool) -> None:
        super().__init__(logging.INFO)
        self.held = held
        self.waiting: list[str] = []

    def emit(self, record: logging.LogRecord) -> None:
        self.waiting.append(record.getMessage())
        if not self.held:
            self.speak()

    def speak(self) -> None:
        self.acquire()
        try:
            self.held = False
            while self.waiting:
                say(self.waiting.pop(0))
        finally:
            self.release()


@contextmanager
def stages_shown() -> Iterator[None]:
    """Show the stages at once to someone who is watching, and in a log when they take long."""
    handler, level = _Stages(held=not on_terminal()), _LOGGER.level
    timer = threading.Timer(PATIENCE_SECONDS, handler.speak)
    _LOGGER.addHandler(handler)
    _LOGGER.setLevel(logging.INFO)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        timer.join()
        _LOGGER.removeHandler(handler)
        _LOGGER.setLevel(level)


@contextmanager
def library_stages_hidden() -> Iterator[None]:
    """For the report's checks, each of whose refits would name the stages of a fit again."""
    _LOGGER.setLevel(logging.WARNING)
    try:
        yield
    finally:
        _LOGGER.setLevel(logging.INFO)
