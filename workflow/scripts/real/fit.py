"""Score the MQGM, or its rivals, on every split of one table."""

import logging
import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import multivariate_normal

from common.job import Job, run
from common.methods import build_method
from common.tables import write_table
from mqgm._utils.types import Floats, Ints
from mqgm.datasets import normal, trial_seed
from mqgm.metrics import pinball_loss, sample_scores
from real.nearness import copy_share, membership_auc
from real.rivals import REGRESSIONS, SAMPLERS
from real.splits import splits

LEVELS = np.arange(1, 21) / 21  # the default's own
MAX_RESPONSES = 6  # evenly spaced columns, since each needs a forest of its own
N_SHOWN = 500


@dataclass(frozen=True)
class Output:
    """What one method made of the training rows."""

    method: str
    samples: Floats | None = None
    seconds: float = np.nan  # of CPU, to fit and to draw the samples
    quantiles: Floats | None = None  # (held-out rows, responses, levels)
    status: str = "converged"
    log_density: float = np.nan  # the mean over the held-out rows


def responses(train: Floats) -> Ints:
    return np.unique(np.linspace(0, train.shape[1] - 1, MAX_RESPONSES).round().astype(int))


def run_mqgm(
    params: Any, train: Floats, held_out: Floats, seed: int, split: int
) -> Iterator[Output]:
    model = build_method(params.method).set_params(levels=LEVELS, random_state=seed, n_threads=1)
    start = time.process_time()
    model.fit(train)
    fit_seconds = time.process_time() - start
    status = "converged" if model.converged_ else "unconverged"
    quantiles = model.predict_quantiles(held_out)[:, responses(train)]
    log_density = model.score_samples(held_out).mean() if model.sampler_ == "ordered" else np.nan
    samplers = [("mqgm", "auto", quantiles, log_density), ("gibbs", "gibbs", None, np.nan)]
    for name, method, scored, density in samplers[: 1 + (split < params.gibbs_splits)]:
        start = time.process_time()
        try:
            samples = model.sample(params.n_samples, random_state=seed, method=method)
        except ValueError:  # Gibbs chains can diverge
            logging.exception("No samples from %s", name)
            yield Output(name, quantiles=scored, status="failed")
        else:
            seconds = fit_seconds + time.process_time() - start
            yield Output(name, samples, seconds, scored, status, density)


def run_rivals(
    params: Any, train: Floats, held_out: Floats, seed: int, split: int
) -> Iterator[Output]:
    for name, sampler in SAMPLERS.items():
        start = time.process_time()
        samples = sampler(train, params.n_samples, seed)
        yield Output(name, samples, time.process_time() - start)
    for name, regress in REGRESSIONS.items():
        quantiles = [
            regress(np.delete(train, k, 1), train[:, k], np.delete(held_out, k, 1), LEVELS, seed)
            for k in responses(train)
        ]
        yield Output(name, quantiles=np.stack(quantiles, axis=1))
    centre, scale = train.mean(axis=0), train.std(axis=0)
    normal = multivariate_normal(cov=np.corrcoef(train.T) + 1e-6 * np.eye(len(scale)))
    logs = normal.logpdf((held_out - centre) / scale) - np.log(scale).sum()
    yield Output("normal", log_density=logs.mean())


def loss_share(train: Floats, held_out: Floats, quantiles: Floats) -> float:
    """Held-out pinball loss over that of a column's own quantiles, as a mean over the responses."""
    shares = []
    for k, predicted in zip(responses(train), quantiles.swapaxes(0, 1), strict=True):
        y = held_out[:, k]
        plain = np.broadcast_to(np.quantile(train[:, k], LEVELS), predicted.shape)
        shares.append(pinball_loss(y, predicted, LEVELS) / pinball_loss(y, plain, LEVELS))
    return float(np.mean(shares))


def score(output: Output, train: Floats, held_out: Floats, seed: int) -> dict[str, Any]:
    row = {"method": output.method, "status": output.status, "seconds": output.seconds}
    row["log_density"] = output.log_density
    if output.samples is not None:
        row |= sample_scores(train, held_out, output.samples, seed)
        row["excess_copies"] = copy_share(train, output.samples) - copy_share(train, held_out)
        row["membership_auc"] = membership_auc(train, held_out, output.samples)
    if output.quantiles is not None:
        row["loss_share"] = loss_share(train, held_out, output.quantiles)
    return row


def main(job: Job) -> None:
    params, name = job.params, job.wildcards.table
    run_side = {"mqgm": run_mqgm, "rivals": run_rivals}[job.wildcards.side]
    # Load the samplers before they are timed. On either side they are the first outputs.
    small = normal(60, 3, random_state=0)[0].to_numpy()
    list(islice(run_side(params, small, small, 0, 0), len(SAMPLERS)))

    rows, points = [], []
    parts = splits(name, params.entry, params.n_splits, params.max_rows, params.seed)
    for split, (train_frame, held_out_frame) in enumerate(parts):
        train, held_out = train_frame.to_numpy(), held_out_frame.to_numpy()
        seed = trial_seed(params.seed, "real", name, split, "draws")
        shown = {"data": np.vstack([train, held_out])} if run_side is run_rivals else {}
        for output in run_side(params, train, held_out, seed, split):
            about = {"table": name, "split": split, "n": len(train) + len(held_out)}
            rows.append(about | {"d": train.shape[1]} | score(output, train, held_out, seed))
            logging.info("%s", rows[-1])
            if output.samples is not None:
                shown[output.method] = output.samples
        if split == 0:
            pair = params.entry.get("show", list(train_frame.columns[:2]))
            points = [
                pd.DataFrame(values[:N_SHOWN], columns=train_frame.columns)[pair]
                .set_axis(["x", "y"], axis=1)
                .assign(table=name, method=method, x_name=pair[0], y_name=pair[1])
                for method, values in shown.items()
            ]
    write_table(job, pd.DataFrame(rows), job.output.scores)
    write_table(job, pd.concat(points), job.output.points)


if __name__ == "__main__":
    run(main)
