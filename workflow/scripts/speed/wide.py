"""The graph alone of very wide tables: its time, memory and errors, and a second thread's gain."""

from typing import Any

import numpy as np
import pandas as pd
from scipy.linalg import lapack
from threadpoolctl import threadpool_limits

from common.job import Job, run
from common.tables import with_spaced_headings, write_table
from mqgm import MQGM
from mqgm._utils.types import Floats
from speed.chains import CHAINS, chain_errors, wide_chain
from speed.measure import fit_alone, thread_gain, timed, use_one_thread, write_timings

RIDGE = 0.1


def inverse_correlation(values: Floats) -> Floats:
    """Its lower triangle. With more columns than rows, only the ridge makes it exist."""
    correlation = np.asarray(np.corrcoef(values, rowvar=False))
    correlation[np.diag_indices_from(correlation)] += RIDGE
    factor = lapack.dpotrf(correlation.T, lower=True, overwrite_a=True)[0]
    return np.asarray(lapack.dpotri(factor, lower=True, overwrite_c=True)[0])


def main(job: Job) -> None:
    use_one_thread()  # for BLAS; the fit has threads of its own
    params, most = job.params, min(job.threads, 2)

    def graph(shape: dict[str, int], threads: int, skewed: bool = False) -> dict[str, Any]:
        table = wide_chain(**shape, seed=params.seed, skewed=skewed)
        MQGM(learn="graph", n_threads=1).fit(table.iloc[:, :50])
        model = MQGM(learn="graph", n_threads=threads, random_state=0)
        fit = fit_alone(model, table, keep="edges_")
        about = {"table": f"{'skewed' if skewed else 'normal'} chain", **shape, "threads": threads}
        return about | fit | chain_errors(fit["edges_"], table.shape[1])

    fits = [graph(params.inverse, most), graph(params.wide, most), graph(params.wide, most, True)]
    gains = []
    if most > 1:
        one, two = graph(params.wide, 1), fits[1]
        name, equal = "normal chain, graph alone", one["edges_"].equals(two["edges_"])
        gains.append(thread_gain(name, params.wide, one["seconds"], two["seconds"], equal))
    write_timings(job.output.timings, {"threads": gains})

    # Last, since it raises the peak memory of this process.
    values = wide_chain(**params.inverse, seed=params.seed).to_numpy()
    with threadpool_limits(most):
        fits[0]["inverse_seconds"] = timed(lambda: inverse_correlation(values), params.repeats)[0]
    table = pd.DataFrame(fits).drop(columns=["edges_", "fit_mb", "converged"])
    table = table.rename(columns={"peak_mb": "peak_memory_mb"})
    table["time_ratio"] = table["seconds"] / table["inverse_seconds"]
    note = (
        f"One run of MQGM(learn='graph') on each table, at an error rate of {MQGM().error_rate}. "
        f"{CHAINS} The memory includes Python and the table. The inverse is of the correlation "
        f"matrix plus {RIDGE} on its diagonal, by Cholesky's method in LAPACK, on as many threads "
        "as the fit; its time includes forming the matrix."
    )
    display = with_spaced_headings(table)
    write_table(job, table, job.output.wide, display=display, note=note)


if __name__ == "__main__":
    run(main)
