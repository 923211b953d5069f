"""Put the library's sentences, which name Python arguments, in the terms of the command line."""

import re

_OPTIONS = {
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
_QUOTED = r"""(?<!\w)'[^']*'|"[^"]*\""""
_ARGUMENT = re.compile(rf"{_QUOTED}|(?<![\w-])({'|'.join(map(re.escape, _OPTIONS))})(?!\w)")


def in_option_terms(text: str) -> str:
    """Quoted text is the user's own, and stays as it is."""
    return _ARGUMENT.sub(lambda match: _OPTIONS.get(match[1], match[0]), text)
