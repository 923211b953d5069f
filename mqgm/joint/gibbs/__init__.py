"""Whole rows from fitted conditionals, by Gibbs sampling.

A draw is Q(u) for a uniform u, where Q passes through the variable's sorted quantiles. Between two
levels Q is linear in u. Beyond the outer ones it is linear in the normal quantile of u, which is
too light for a heavy tail. If all levels are less than 0.015 apart, only the two around u are
computed, which moves a probability by about half a step for each time that the curve passes the
value. Draws are clipped to the bounds, and a discrete one is rounded to the nearest value seen.
"""

from mqgm.joint.diagnostics import Draws
from mqgm.joint.gibbs.chains import draw

__all__ = ["Draws", "draw"]
