"""Write the scores of the flu forecasts."""

import pandas as pd

from common.job import Job, run
from common.leads import LEAD_NOTE
from common.tables import read_table, write_table
from flu.scoring import horizon_scores, leads, season_scores, weekly_losses


def main(job: Job) -> None:
    forecasts = pd.concat(read_table(file) for file in job.input.forecasts)
    note = "Pinball loss in percentage points, over the levels 0.05 to 0.95 and the ten regions."
    write_table(job, season_scores(forecasts), job.output.scores, note=note)
    horizons = horizon_scores(forecasts, national=False)
    write_table(job, horizons, job.output.horizons, digits=4, note=note)
    note = f"Pinball loss over all horizons and regions. {LEAD_NOTE}"
    write_table(job, leads(weekly_losses(forecasts)), job.output.leads, note=note)
    note = "The unweighted mean of the ten regions. Each rival forecasts it as a series of its own."
    write_table(job, horizon_scores(forecasts, national=True), job.output.national, note=note)


if __name__ == "__main__":
    run(main)
