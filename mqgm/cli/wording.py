"""Put the library's sentences, which name Python arguments, in the terms of the command line."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from mqgm.notes import for_command

_OPTIONS = {
    "pass them as an ordered Categorical": "give them as --ordinal",
    ", or use more chains": "",
    "Samples of the default estimator with method='ordered' keep the margins": (
        "Without --burn-in and --thin, a model from this release's `mqgm fit` keeps the margins"
    ),
    "Leave out subjects": "Leave out --subject",
    "max_iter or tol": "--max-iter",
    "max_iter": "--max-iter",
    "error_rate": "--error-rate",
    "lambda1": "--penalty",
    "n_threads": "--threads",
    "random_state": "--seed",
    "burn_in": "--burn-in",
    "thin": "--thin",
    "sample_weight": "--weights",
    "n_samples": "-n",
}
_MEMORY_CURES = {
    "rows": "fewer rows",
    "columns": "fewer --columns or --lags",
    "exog": "fewer --exog or --categorical columns",
    "levels": "fewer --levels",
}
_QUOTED = r"""(?<!\w)'[^']*'|"[^"]*\""""
_PHRASES = "|".join(map(re.escape, _OPTIONS))
_ARGUMENT = re.compile(rf"{_QUOTED}|(?:(?<![\w-])|(?=,))({_PHRASES})(?!\w)")


def in_option_terms(text: str) -> str:
    """Quoted text is the user's own, and stays as it is."""
    return _ARGUMENT.sub(lambda match: _OPTIONS.get(match[1], match[0]), text)


@contextmanager
def errors_in_option_terms() -> Iterator[None]:
    """For calls into the library."""
    from mqgm.estimator.memory import TooLargeError

    try:
        yield
    except TooLargeError as error:
        raise ValueError(error.worded(_MEMORY_CURES)) from error
    except ValueError as error:
        raise ValueError(in_option_terms(for_command(error))) from error
