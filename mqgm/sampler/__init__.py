"""Samples from fitted conditionals: jointly by Gibbs sampling, or one variable at a time."""

from mqgm.sampler.conditional import draw_conditional
from mqgm.sampler.gibbs import Draws, draw

__all__ = ["Draws", "draw", "draw_conditional"]
