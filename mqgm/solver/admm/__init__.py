"""The ADMM, which solves the exact pinball loss and certifies its optimum.

It is over-relaxed, with separate copies of the fitted values and of the coefficients. One proximal
step handles the loss and non-crossing, by pooling the levels that cross. Step sizes differ by row,
block and level, and adapt so that primal and dual variables move equally. It works in single
precision, but in double if ``tol`` is below 0.0001 or after 1,000 iterations.
"""
