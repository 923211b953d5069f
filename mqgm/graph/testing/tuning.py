"""The six constants of the pair tests that the selection study varies.

The tests have many more. Those are fixed beside the code that uses them, and no study varies them.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Tuning:
    """One set of settings serves every table.

    Attributes
    ----------
    false_neighbours
        How many unrelated columns a variable may be expected to take for neighbours. Too few, and
        a weak common cause is left out of a test; too many, and the tests overfit.
    conditioning_share
        The trends of all variables are held fixed, neighbours or not, if they number no more than
        this share of the rows, up to a cap. The neighbours' whole curves may use up half as many.
    shortlist_rate
        The false discovery rate of the screen. Pairs that pass it get a test of their own.
    trend_weight
        The share of a pair's error rate that is first given to a monotone shift of the centre.
    adaptation
        How far those shares move toward the kinds of dependence found among the other pairs.
    gap_bias
        Rows with gaps among the neighbours are used while the bias that they could cause stays
        below this many standard errors.
    """

    false_neighbours: float = 0.1
    conditioning_share: float = 0.35
    shortlist_rate: float = 0.2
    trend_weight: float = 0.7
    adaptation: float = 0.75
    gap_bias: float = 0.5


ABLATIONS: dict[str, tuple[float, float]] = {
    "false_neighbours": (0.01, 1.0),
    "conditioning_share": (0.0, 0.7),
    "shortlist_rate": (0.05, 1.0),
    "trend_weight": (0.25, 0.95),
    "adaptation": (0.0, 0.95),
    "gap_bias": (0.0, 5.0),
}
