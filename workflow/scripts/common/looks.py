"""Each method's label, colour and marker, which are the same in every figure."""

import zlib
from dataclasses import dataclass, replace

from mqgm.plots import style


@dataclass(frozen=True)
class Look:
    """How a method is shown."""

    label: str
    color: str
    marker: str


_LOOKS = {
    "mqgm": Look("MQGM (default)", style.BLUE, "o"),
    "mqgm_tests": Look("MQGM (default, p-values)", "#332288", "p"),
    "mqgm_paper": Look("MQGM (paper)", style.SKY, "s"),
    "mb": Look("MB", style.ORANGE, "^"),
    "glasso": Look("GLasso", style.VERMILION, "v"),
    "spacejam": Look("SpaceJam", style.GREEN, "D"),
    "nonparanormal": Look("Nonparanormal", style.PURPLE, "P"),
    "tiger": Look("TIGER", style.BLACK, "X"),
    "laplace": Look("Laplace", style.GREY, "*"),
    "gibbs": Look("MQGM (Gibbs)", "#332288", "p"),
    "gaussian_copula": Look("Gaussian copula", "#882255", "<"),
    "vine": Look("Vine copula", "#999933", ">"),
    "trees": Look("Trees (synthpop)", style.ORANGE, "^"),
    "normal": Look("One normal", style.GREY, "x"),
    "forest": Look("Quantile forest", "#117733", "d"),
    "ridge": Look("Ridge", "#44AA99", "h"),
    "ebic_glasso": Look("GLasso by EBIC", "#CC6677", "v"),
    "partial_correlation": Look("Partial correlations", "#AA4499", "8"),
    "granger": Look("Granger test", "#DDCC77", "H"),
    "granger_between": Look("Granger test, own lags apart", "#DDCC77", "h"),
}
# From Paul Tol's muted palette.
_SPARE_COLORS = ("#332288", "#882255", "#999933", "#44AA99", "#117733")
_SPARE_MARKERS = "<>phd8"


def ranking_look(method: str) -> Look:
    """The look of a method's ranking of pairs. A default fit never computes its path."""
    shown = look(method)
    return replace(shown, label="MQGM (default, path)") if method == "mqgm" else shown


def look(method: str) -> Look:
    """Return a method's look; one that is not listed gets a look that its name decides."""
    if method in _LOOKS:
        return _LOOKS[method]
    code = zlib.crc32(method.encode())
    color = _SPARE_COLORS[code % len(_SPARE_COLORS)]
    return Look(method, color, _SPARE_MARKERS[code % len(_SPARE_MARKERS)])
