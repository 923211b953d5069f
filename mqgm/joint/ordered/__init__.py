"""The ordered model: p(y1) p(y2 | y1) p(y3 | y1, y2) ..., a true joint distribution."""

from mqgm.joint.ordered.fitting import fit_ordered
from mqgm.joint.ordered.model import OrderedModel

__all__ = ["OrderedModel", "fit_ordered"]
