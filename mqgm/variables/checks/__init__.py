"""Signs that a table is not what a graph takes it for.

A check takes ``values`` of shape (n, d), with NaN for a missing cell, and the d ``names``.
"""
