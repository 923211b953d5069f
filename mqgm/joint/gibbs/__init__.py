"""Samples from fitted conditionals: jointly by Gibbs sampling, or one variable at a time."""

from mqgm.joint.diagnostics import Draws
from mqgm.joint.gibbs.chains import draw
from mqgm.joint.gibbs.conditional import draw_conditional

__all__ = ["Draws", "draw", "draw_conditional"]
