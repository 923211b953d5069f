"""The methods that need a whole fit, and that a model of the graph alone therefore lacks."""

from collections.abc import Callable
from functools import update_wrapper
from typing import Any, TypeVar, cast

from sklearn.exceptions import NotFittedError

from mqgm.notes import Note
from mqgm.storage.fitted import Fitted, FittedGraph

_Method = TypeVar("_Method", bound=Callable[..., Any])


def require_whole(fitted: FittedGraph | None, what: str) -> Fitted:
    """The error is a ValueError and an AttributeError, so ``hasattr`` answers False."""
    if not isinstance(fitted, Fitted):
        raise NotFittedError(Note("graph alone", what=what))
    return fitted


class _WholeMethod:
    """As scikit-learn's ``available_if``, whose own message would hide the cause and the cure."""

    def __init__(self, method: Any) -> None:
        self._method = method
        update_wrapper(cast(Any, self), method)

    def __get__(self, model: Any, owner: type | None = None) -> Any:
        fitted = getattr(model, "_fitted", None)
        if fitted is not None or (model is not None and model.learn == "graph"):
            require_whole(fitted, self._method.__name__)
        return self._method.__get__(model, owner)


def needs_whole_fit(method: _Method) -> _Method:
    """Before `fit`, the setting ``learn`` decides whether the method exists; then, the fit does."""
    return cast(_Method, _WholeMethod(method))
