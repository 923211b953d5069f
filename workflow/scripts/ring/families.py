"""Fit each member of the model family to the ring."""

import logging
import time

import numpy as np
import pandas as pd

from common.job import Job, run
from common.tables import write_table
from mqgm import MQGM
from mqgm.datasets import trial_seed
from ring.data import RING_TOLERANCE, edge_list, ring_data, share_on_ring

HEADINGS = {
    "family": "Family",
    "edges": "Edges",
    "on_ring": "Samples on the ring",
    "pinball_loss": "Pinball loss",
    "crossing": "Crossing rows",
    "converged": "Converged",
    "seconds": "Seconds",
}


def crossing_share(model: MQGM, rows: pd.DataFrame) -> float:
    """Share of rows at which some quantiles, before sorting, cross by over 1% of a deviation."""
    conditionals = model._fitted_model().conditionals  # a model sorts what it predicts
    quantiles = conditionals.raw_quantiles(rows.to_numpy(), np.empty((len(rows), 0)))
    steps = np.diff(quantiles, axis=2) / rows.std().to_numpy()[:, None]
    return float((steps < -0.01).any(axis=(1, 2)).mean())


def quantile_curves(model: MQGM, train: pd.DataFrame) -> pd.DataFrame:
    """The quantiles of y1 along y2, with the other variables at their medians."""
    y2 = np.linspace(train["y2"].min(), train["y2"].max(), 60)
    rows = pd.DataFrame([train.median()] * y2.size).assign(y2=y2)
    curves = pd.DataFrame(model.predict_quantiles(rows)[:, 0], columns=model.levels_)
    return curves.assign(y2=y2).melt("y2", var_name="level", value_name="y1")


def main(job: Job) -> None:
    train, fresh, _ = ring_data(job)
    seed = trial_seed(job.params.seed, "ring", "draws")
    rows, samples, curves = [], [], []
    for family, settings in job.params.families.items():
        logging.info("Fitting %s", family)
        start = time.process_time()
        model = MQGM(**settings).fit(train)
        seconds = time.process_time() - start
        # Gibbs draws from the conditionals, which are what differs between the families.
        drawn = model.sample(job.params.n_samples, random_state=seed, method="gibbs")
        rows.append(
            {
                "family": family,
                "edges": edge_list(model.adjacency_),
                "on_ring": share_on_ring(drawn),
                "pinball_loss": -model.score(fresh),
                "crossing": crossing_share(model, fresh),
                "converged": bool(model.converged_),
                "seconds": seconds,
            }
        )
        samples.append(drawn[["y1", "y2"]].assign(family=family))
        curves.append(quantile_curves(model, train).assign(family=family))
    summary = pd.DataFrame(rows)
    note = (
        f"On the ring means within {RING_TOLERANCE} of the unit circle. The pinball loss and the "
        "share of rows whose unsorted quantiles cross are measured on fresh rows."
    )
    display = summary.rename(columns=HEADINGS)
    write_table(job, summary, job.output.summary, display=display, note=note)
    write_table(job, pd.concat(samples), job.output.samples)
    write_table(job, pd.concat(curves), job.output.curves)


if __name__ == "__main__":
    run(main)
