"""The estimator, which checks input and assembles the other steps."""

from mqgm.estimator.model import MQGM, load

__all__ = ["MQGM", "load"]
