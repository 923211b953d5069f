"""The report's panels: curves, calibration, and samples over the data."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd
from markupsafe import Markup

from mqgm._utils.types import Floats
from mqgm.plots.labels import shorten
from mqgm.plots.partial import MOST_MARKERS, Curves, distance_from_median, inlier_range, jittered
from mqgm.plots.style import BLUE, GREY, INK, ORANGE, PALETTE, VERMILION
from mqgm.report.curves import Chances, EdgeView
from mqgm.report.predictions import PredictionCheck
from mqgm.report.svg import Axis, Panel, coordinates, crosses, dots, line, panel_grid, tag, text

Labels = Mapping[str, Sequence[str]]
_HEIGHT, _LOW_HEIGHT = 250, 170
_POINTS = 400
_BINS = 24
_LEVEL_DASHES = (None, "6 3", "2 2")
_CATEGORY_DASHES = (None, "6 3", "2 2", "8 3 2 3")
_STROKE, _MIDDLE = [(0, 0), (26, 0)], [(13, 0)]  # where the key draws its shapes


def draw_curves(views: Sequence[EdgeView], labels: Labels) -> Markup:
    cells, key = [], {}
    for view in views:
        if isinstance(view.shape, Chances):
            cells.append(_chance_panel(view, view.shape, labels))
            continue
        if isinstance(view.shape, dict):
            middles = {setting: curves.middle() for setting, curves in view.shape.items()}
            cells.append(_quantile_panel(view, middles, labels))
            continue
        cells.append(_quantile_panel(view, {"": view.shape}, labels))
        key = {"partial residuals": dots(_MIDDLE, GREY)}
        for level in view.shape.levels:
            key["median" if level == 0.5 else f"{100 * level:.3g}%"] = _level_line(_STROKE, level)
    entries = [(shape, name) for name, shape in key.items()]
    return panel_grid("Fitted curves of edges", cells, _HEIGHT, entries)


def _level_line(points: Floats | list, level: float, colour: str = BLUE) -> Markup:
    width = 2.2 if level == 0.5 else 1.2
    return line(points, colour, width, _LEVEL_DASHES[distance_from_median(level)])


def _quantile_panel(view: EdgeView, by_setting: Mapping[str, Curves], labels: Labels) -> Markup:
    across = np.concatenate([np.append(own.x, own.grid) for own in by_setting.values()])
    up = np.concatenate([np.append(own.y, own.quantiles) for own in by_setting.values()])
    if "" not in by_setting:  # room for the key
        up = np.append(up, up.max() + 0.2 * np.ptp(up))
    panel = Panel(
        Axis.over(view.predictor, across, labels.get(view.predictor, ())),
        Axis.over(view.response, up, labels.get(view.response, ())),
        view.title,
    )
    shapes = []
    for number, (setting, curves) in enumerate(by_setting.items()):
        grid, quantiles, colour = curves.grid, curves.quantiles, PALETTE[number]
        shapes.append(dots(panel.at(curves.x, curves.y), colour if setting else GREY, 1.8, 0.5))
        # Unordered categories have nothing between them, so each gets bars of its own.
        bars = [(at + np.array([-0.33, 0.33]), quantiles[[i, i]]) for i, at in enumerate(grid)]
        for xs, ys in bars if view.unordered else [(grid, quantiles)]:
            points = [panel.at(xs, curve) for curve in ys.T]
            for k in range(len(points) // 2):
                outline = coordinates(np.vstack([points[k], points[-1 - k][::-1]]))
                shapes.append(tag("polygon", points=outline, fill=colour, fill_opacity=0.1))
            shapes += [
                _level_line(*pair, colour) for pair in zip(points, curves.levels, strict=True)
            ]
        shapes += _entry(panel, number, setting) if setting else []
    return panel.draw(*shapes)


def _chance_panel(view: EdgeView, chances: Chances, labels: Labels) -> Markup:
    grid = chances.grid
    across = Axis.over(view.predictor, grid, labels.get(view.predictor, ()))
    # The room above 100% holds the names of the categories.
    title = f"Chance of {view.response}" + (f" = {chances.category}" if chances.category else "")
    up = Axis(title, -3, 126, {share: f"{share}%" for share in range(0, 101, 25)})
    panel = Panel(across, up, view.title)
    shapes = []
    for k, (name, column) in enumerate(chances.by_category.items()):
        colour, dashes = PALETTE[k], _CATEGORY_DASHES[k]
        points = panel.at(grid, 100 * column)
        if view.unordered:  # side by side, so that equal chances do not hide each other
            points[:, 0] += 7 * (k - (len(chances.by_category) - 1) / 2)
        shapes.append(line(points, colour, 0.8 if view.unordered else 2, dashes))
        if len(grid) <= MOST_MARKERS:
            shapes.append(dots(points, colour, 3))
        shapes += _entry(panel, k, name, dashes)
    return panel.draw(*shapes)


def _entry(panel: Panel, k: int, name: str, dashes: str | None = None) -> list[Markup]:
    """Entry k of a key at the top of a panel."""
    x, y = panel.at(panel.x.low, panel.y.high)[0] + [8 + 135 * (k % 2), 6 + 14 * (k // 2)]
    stroke = line([(x, y), (x + 22, y)], PALETTE[k], 2, dashes)
    return [stroke, text(shorten(name, 19), x + 26, y, "start", font_size=11)]


def draw_calibration(calibration: PredictionCheck) -> Markup:
    levels, scores = 100 * calibration.levels, calibration.variables.dropna()
    pooled = Panel(
        Axis.over("Quantile level", [0, 100], unit="%"),
        Axis.over("Held-out values below", [0, 100], unit="%"),
        "All variables together",
    )
    below = pooled.at(levels, 100 * calibration.below)
    shapes = [line(pooled.at([0, 100], [0, 100]), GREY), line(below, BLUE), dots(below, BLUE, 2.5)]
    key = [(line(_STROKE, GREY), "ideal")]
    if (calibration.at_or_below - calibration.below).max() > 0.01:
        reached = pooled.at(levels, 100 * calibration.at_or_below)
        shapes.append(line(reached, INK, 1.2, "4 2"))
        key += [(line(_STROKE, BLUE), "below"), (line(_STROKE, INK, 1.2, "4 2"), "at or below")]
    cells = [pooled.draw(*shapes)]

    if calibration.nominal and len(scores):
        nominal, tied = 100 * calibration.nominal, scores["tied"].to_numpy(bool)
        gain, coverage = 100 * scores["gain"], 100 * scores["coverage"]
        each = Panel(
            Axis.over("Loss saved", [0, 10, *gain], unit="%"),
            Axis.over(
                f"Inside the {nominal:.0f}% interval",
                [nominal - 10, 100, coverage.min() - 4],
                unit="%",
            ),
            "Each variable",
            width=2 * pooled.width,
        )
        points = each.at(gain, coverage)
        ideal = line(each.at([each.x.low, each.x.high], nominal), GREY)
        marks = dots(points[~tied], BLUE, 3, 0.7), crosses(points[tied], VERMILION)
        worst = coverage.argmin()
        x, y = points[worst]
        side = "end" if x > each.width / 2 else "start"
        name = text(shorten(scores["variable"].iloc[worst], 30), x, y + 11, side, font_size=11)
        cells += [each.draw(ideal, *marks, name), Markup()]
        if tied.any():
            key.append((crosses(_MIDDLE, VERMILION), "a variable with many ties"))
    return panel_grid("Calibration on held-out rows", cells, _HEIGHT, key)


def draw_pairs(
    real: pd.DataFrame, samples: pd.DataFrame, pairs: Sequence[tuple[str, str]], labels: Labels
) -> Markup:
    """As many samples as real rows, so that the two clouds are equally dense."""
    cells = []
    for pair in pairs:
        seen = real[list(pair)].dropna()
        count = min(len(seen), len(samples), _POINTS)
        if not count:
            continue
        both = np.vstack([seen.sample(count, random_state=0), samples[list(pair)].head(count)])
        low, high = np.transpose([inlier_range(column) for column in both.T])
        inside, is_real = ((low <= both) & (both <= high)).all(axis=1), np.arange(2 * count) < count
        x, y = (jittered(column, seed)[inside] for seed, column in enumerate(both.T))
        across, up = (Axis.over(n, v, labels.get(n, ())) for n, v in zip(pair, (x, y), strict=True))
        panel = Panel(across, up)
        points, is_real = panel.at(x, y), is_real[inside]
        shapes = dots(points[is_real], BLUE, 2, 0.55), crosses(points[~is_real], ORANGE, 0.85)
        cells.append(panel.draw(*shapes))
    key = [(dots(_MIDDLE, BLUE), "held-out rows"), (crosses(_MIDDLE, ORANGE), "samples")]
    return panel_grid("Samples over held-out rows", cells, _HEIGHT, key)


def draw_margins(
    real: pd.DataFrame, samples: pd.DataFrame, names: Sequence[str], labels: Labels
) -> Markup:
    cells = []
    for name in names:
        seen, drawn = real[name].dropna().to_numpy(), samples[name].to_numpy()
        bins = _bins(np.append(seen, drawn))
        data, model = (100 * np.histogram(v, bins)[0] / len(v) for v in (seen, drawn))
        panel = Panel(
            Axis.over(name, bins, labels.get(name, ())),
            Axis.over("Share", [0, *data, *model], unit="%"),
            height=_LOW_HEIGHT,
        )
        area, outline = (panel.at(bins.repeat(2), [0, *v.repeat(2), 0]) for v in (data, model))
        cells.append(panel.draw(_area(area), line(outline, ORANGE, 1.8)))
    swatch = _area([(0, -5), (26, -5), (26, 5), (0, 5)])
    key = [(swatch, "training rows"), (line(_STROKE, ORANGE, 1.8), "samples")]
    return panel_grid("Histograms of samples and training rows", cells, _LOW_HEIGHT, key)


def _area(outline: Floats | list) -> Markup:
    return tag("polygon", points=coordinates(outline), fill=BLUE, fill_opacity=0.4)


def _bins(values: Floats) -> Floats:
    """Bins of equal width. With whole numbers, each holds equally many of them."""
    low, high = inlier_range(values)
    if (values == np.rint(values)).all():
        step = np.ceil((high - low + 1) / _BINS)
        return low - 0.5 + step * np.arange((high - low) // step + 2)
    return np.linspace(low, high, _BINS + 1)
