"""Whole rows from fitted conditionals, by Gibbs sampling."""

from mqgm.joint.diagnostics import Draws
from mqgm.joint.gibbs.chains import draw

__all__ = ["Draws", "draw"]
