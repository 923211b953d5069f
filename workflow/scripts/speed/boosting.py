"""Time the default fit of one table beside a boosted regression for each of its columns."""

import pandas as pd
from sklearn.ensemble import HistGradientBoostingRegressor

from common.job import Job, run
from mqgm import MQGM
from speed.measure import same_fit, thread_gain, timed, timed_in_turn, use_one_thread, write_timings
from speed.timed_tables import timed_table


def boost(table: pd.DataFrame, column: str) -> HistGradientBoostingRegressor:
    """Regress a column, or its categories' codes, on the others where it is present."""
    rows = table.dropna(subset=[column])
    response = rows[column].cat.codes if rows[column].dtype == "category" else rows[column]
    model = HistGradientBoostingRegressor(categorical_features="from_dtype", random_state=0)
    return model.fit(rows.drop(columns=column), response)


def main(job: Job) -> None:
    use_one_thread()
    params = job.params
    table = timed_table(params.entry, params.max_rows, params.seed)
    model = MQGM(n_threads=1, random_state=0).fit(
        table.sample(min(len(table), 200), random_state=0)
    )
    boost(table[:200], table.columns[0])
    seconds, boosting = timed_in_turn(
        lambda: model.fit(table), lambda: [boost(table, each) for each in table], params.repeats
    )
    name, shape = job.wildcards.table, {"n_rows": len(table), "n_variables": table.shape[1]}
    times = {"seconds": seconds, "boosting_seconds": boosting, "converged": model.converged_}
    gains = []
    if params.two_threads and job.threads > 1:
        two, other = timed(lambda: MQGM(n_threads=2, random_state=0).fit(table), params.repeats)
        gains.append(thread_gain(name, shape, seconds, two, same_fit(model, other, table)))
    write_timings(job.output.timings, {"table": name, "threads": gains} | shape | times)


if __name__ == "__main__":
    run(main)
