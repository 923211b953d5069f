"""The exog and subjects of the fold that a scikit-learn search is scoring.

Unless metadata routing is on, a search passes them to ``fit`` but not to ``score``. An error would
not help, since the search turns it into a score of NaN and picks the first candidate. There is no
hook for this, so they are read from the search's own call, further up the stack.
"""

import sys
import traceback
from typing import Any

from sklearn.utils import _safe_indexing  # documented, despite its name


def of_scored_fold(X: Any, argument: str) -> Any:
    """The rows of a search's ``argument`` that go with ``X``; None unless ``X`` is its fold."""
    for frame, _ in traceback.walk_stack(sys._getframe()):
        if frame.f_code.co_name == "_fit_and_score" and frame.f_back is not None:
            # That function keeps only the training rows, but its caller still has them all.
            call = frame.f_back.f_locals.get("kwargs", {})
            whole = (call.get("fit_params") or {}).get(argument)
            for part in ("test", "train"):
                if whole is not None and part in call and frame.f_locals.get(f"X_{part}") is X:
                    return _safe_indexing(whole, call[part])
            break
    return None
