"""The ``mqgm`` command. Only the standard library loads until the arguments are understood."""

import atexit
import gc
import os
import sys
import warnings
from collections.abc import Sequence
from functools import cache
from importlib import import_module

from mqgm.cli.console import say, stages_shown
from mqgm.cli.parser import build_parser
from mqgm.notes import for_command

__all__ = ["main"]


def _release_memory_rarely() -> None:
    """For a process that only runs a command. Each of these saves most of a second."""
    # Its objects are mostly its libraries', which need no search for cycles at load or at exit.
    gc.set_threshold(100_000)
    atexit.register(gc.freeze)
    # Once glibc has freed a block this large, it reuses smaller ones and does not map them anew.
    bytes(30 * 2**20)


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The status is 0, or 2 after a mistake, which is explained in one line."""
    if arguments is None:
        _release_memory_rarely()
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    try:
        if arguments[:1] == ["reproduce"] and arguments[1:] not in (["-h"], ["--help"]):
            return int(import_module("mqgm.cli.reproduce").run(arguments[1:]))
        options = build_parser().parse_args(arguments or ["--help"])
        with warnings.catch_warnings(), stages_shown():
            warn_once = cache(lambda text: say(f"warning: {text}"))
            warnings.simplefilter("always", UserWarning)
            warnings.showwarning = lambda message, *_, **__: warn_once(for_command(message))
            import_module(f"mqgm.cli.{options.command}").run(options)
        sys.stdout.flush()
    except BrokenPipeError:
        # The reader has what it wanted, as with `| head`. Python would complain again at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except OSError as error:
        file = error.filename2 or error.filename
        say(f"error: {file}: {error.strerror}" if file else f"error: {error}")
        return 2
    except ValueError as error:
        say(f"error: {for_command(error)}")
        return 2
    except MemoryError as error:
        say(f"error: {str(error) or 'out of memory'}; use fewer rows, --columns or --levels")
        return 2
    except KeyboardInterrupt:
        say("interrupted")
        return 130
    return 0
