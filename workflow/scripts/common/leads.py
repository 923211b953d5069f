"""Whether one forecaster leads another by more than chance, when errors go together in time."""

import numpy as np
import pandas as pd
from statsmodels.regression.linear_model import OLS

LEAD_NOTE = (
    "The lead is the rival's mean loss less that of MQGM (default). Its standard error is Newey "
    "and West's, and a lead within one of them is a tie."
)


def lead_and_error(ours: pd.Series, theirs: pd.Series, reach: int) -> tuple[float, float]:
    """The mean saving in loss, and its standard error by Newey and West over ``reach`` lags."""
    saved = (theirs - ours).dropna().sort_index().to_numpy()
    if len(saved) < 2:
        return float(saved.mean()), np.inf
    lags = {"maxlags": min(reach, len(saved) - 1), "use_correction": True}
    fit = OLS(saved, np.ones(len(saved))).fit(cov_type="HAC", cov_kwds=lags)
    return float(fit.params[0]), float(fit.bse[0])


def lead_row(ours: pd.Series, theirs: pd.Series, reach: int) -> dict[str, float | str]:
    lead, error = lead_and_error(ours, theirs, reach)
    outcome = "a tie" if abs(lead) <= error else "ahead" if lead > 0 else "behind"
    return {"lead": lead, "standard_error": error, "outcome": outcome}
