"""The bias of lagged effects in a panel (Nickell, 1981).

A subject's mean holds the future too, so centring on it ties each row to its own lag by about
-1 / rows. With many short subjects, that would pass for an edge.
"""

import numpy as np

from mqgm._utils.series import divided, inner, squared_norms
from mqgm._utils.types import Floats
from mqgm.graph.testing.projection import Projection

LEAST_ROWS = 4  # for a subject to be halved
_DOUBT = 0.25  # the share of the correction that is counted as an error


def centring_bias(u: Floats, v: Floats, fixed: Projection, dof: Floats) -> tuple[Floats, Floats]:
    """The bias of each correlation of u with v, and the degrees of freedom once it is taken off.

    Centring each half of a subject by itself doubles the bias (Dhaene and Jochmans, 2015).
    """
    lengths = np.diff(fixed.starts, append=u.shape[-1])
    middles = (fixed.starts + lengths // 2)[lengths >= LEAST_ROWS]
    halves = Projection.of_means(fixed.root, np.union1d(fixed.starts, middles))
    half_u, half_v = halves.centred(u), halves.centred(v)
    own, other = squared_norms(half_u)[..., None], squared_norms(half_v)[:, None]
    change = divided(inner(half_u, half_v), np.sqrt(own * other)) - inner(u, v)
    ratio = divided(fixed.n_means, (halves.n_means - fixed.n_means) * 1.0)[:, None, None]
    # The corrected correlation is u's product with a blend of v and half_v, of this squared length.
    growth = (1 + ratio) * (1 + ratio - 2 * ratio * np.sqrt(divided(other, own)))
    growth = np.maximum(growth + divided(ratio**2, own), 1) + dof * (_DOUBT * ratio * change) ** 2
    return ratio * change, dof / growth * (ratio > 0)
