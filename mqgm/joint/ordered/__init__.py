"""The ordered model: p(y1) p(y2 | y1) p(y3 | y1, y2) ..., a true joint distribution.

Each correction was once left out in turn, on ten splits of ten real tables. These are the mean
changes in the real study's scores, with standard errors:

    left out            AUC             worst KS        rank correlations   log density
    donors              +0.010 (0.002)   0.000           0.000              +0.04 (0.05)
    tilt of the slopes  +0.002 (0.002)   0.000          +0.003 (0.001)      -0.10 (0.07)
    warp of the line     0.000          +0.009 (0.001)   0.000              +0.86 (0.10)
    wide residual        0.000           0.000           0.000              -0.83 (0.38)

Most of the change in log density comes from one table, in which other columns nearly determine
one. There the warp buys an exact margin at the price of the density.
"""

from mqgm.joint.ordered.fitting import fit_ordered
from mqgm.joint.ordered.model import OrderedModel

__all__ = ["OrderedModel", "fit_ordered"]
