"""A proximal Newton method for the smoothed pinball loss."""
