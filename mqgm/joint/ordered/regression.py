"""One factor of the product: a latent value, given the features of earlier columns."""

from dataclasses import dataclass

import numpy as np

from mqgm._utils.types import Bools, Floats, Ints
from mqgm.joint.ordered.dictionary import term_values
from mqgm.joint.ordered.donors import Donors
from mqgm.joint.ordered.residuals import shape_draw, shape_log_likelihood

Rows = Bools | slice
ALL = slice(None)


def level_values(location: Floats, ends: Floats) -> Floats:
    """The location and its square, as predictors of the scale."""
    inside = np.clip(location, *ends)
    return np.array([inside, inside**2])


@dataclass(frozen=True)
class Regression:
    """t = location + scale x residual; location and log scale are sums of terms."""

    location_terms: Ints  # (a, 2)
    location_coef: Floats  # (1 + a,), the intercept first
    location_ends: Floats  # (2,): its range in training
    scale_terms: Ints  # (b, 2)
    scale_coef: Floats  # (3 + b,): the intercept, the location and its square come first
    scale_ends: Floats  # (2,): the range of the log scale in training
    deviation: float  # the root mean square of t - location
    shape: Floats  # (3, C)
    coordinates: Ints  # (c,): the rows of the design that place a row; 0 is the location
    # Empty, but for older files: (1 + a,), as for the location, of one more coordinate.
    lean_coef: Floats
    # (2 + a, 2 + a): a root of the covariance of the location's coefficients and the log scale.
    # It is empty unless the column had gaps.
    posterior: Floats
    donors: Donors

    def location(self, design: Floats) -> Floats:
        coef = self.location_coef
        return coef[0] + coef[1:] @ term_values(design, self.location_terms)

    def scale(self, design: Floats, location: Floats) -> Floats:
        coef = self.scale_coef
        if self.scale_ends[0] == self.scale_ends[1]:
            return np.exp(self.scale_ends[:1])
        log_scale = coef[0] + coef[1:3] @ level_values(location, self.location_ends)
        log_scale += coef[3:] @ term_values(design, self.scale_terms)
        return np.exp(np.clip(log_scale, *self.scale_ends))

    def places(self, design: Floats, location: Floats) -> Floats:
        places = np.where(self.coordinates[:, None] == 0, location, design[self.coordinates])
        if not len(coef := self.lean_coef):
            return places
        return np.vstack([places, coef[0] + coef[1:] @ term_values(design, self.location_terms)])

    def frame(self, relative: bool, location: Floats, scale: Floats) -> tuple[Floats, Floats]:
        """The origin and the unit in which donors' outcomes are measured."""
        return (location, scale) if relative else (np.zeros(1), np.array([self.deviation]))

    def draw(self, design: Floats, choice: Floats, level: Floats, rows: Rows = ALL) -> Floats:
        """A latent value for each of ``rows``, from its pair of uniform numbers."""
        location = self.location(design)
        scale = np.broadcast_to(self.scale(design, location), location.shape)[rows]
        places = self.places(design, location)[:, rows]
        location, choice, level = location[rows], choice[rows], level[rows]
        if not len(self.coordinates):
            return location + scale * shape_draw(self.shape, choice, level)
        borrows, outcome, choice = self.donors.draw(places, choice, level)
        origin, unit = self.frame(self.donors.relative, location, scale)
        own = location + scale * shape_draw(self.shape, choice, level)
        return np.where(borrows, origin + unit * outcome, own)

    def log_likelihood(self, design: Floats, cells: Floats) -> Floats:
        """The log probability of each cell, or the log density where it is a point."""
        location = self.location(design)
        scale = self.scale(design, location)
        low, high = (cells - location) / scale
        common = shape_log_likelihood(self.shape, low, high) - np.where(
            high > low, 0, np.log(scale)
        )
        if not len(self.coordinates):
            return common
        origin, unit = self.frame(self.donors.relative, location, scale)
        places = self.places(design, location)
        return self.donors.log_likelihood(places, (cells - origin) / unit, unit, common)
