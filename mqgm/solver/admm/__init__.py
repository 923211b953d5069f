"""The ADMM, which solves the exact pinball loss and certifies its optimum."""
