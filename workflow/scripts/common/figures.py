"""Draw and save a figure of a study."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from matplotlib.figure import Figure

from common.job import Job
from common.size import reduced_note
from mqgm._utils.atomic import atomic_path
from mqgm.plots.style import VERMILION, figure_style


@contextmanager
def draw_figure(
    job: Job, files: Sequence[str], size: tuple[float, float] = (6.5, 4.0)
) -> Iterator[Figure]:
    """Yield an empty figure in the shared style, ``size`` inches large, and then save it."""
    with figure_style():
        figure = Figure(figsize=size)
        yield figure
        # Just below the canvas, where it can cover nothing; the tight box takes it in.
        if note := reduced_note(job.config["size"]):
            figure.text(1, 0, note, ha="right", va="top", color=VERMILION, fontsize=8)
        for file in files:
            # Without a date, the same results give the same bytes.
            metadata = {"CreationDate": None} if file.endswith(".pdf") else None
            with atomic_path(file) as scratch:
                figure.savefig(scratch, bbox_inches="tight", metadata=metadata)
