"""Join the blocks of one stage into the state that the next one works on."""

from common.job import Job, run
from mqgm.estimator.network import merge
from network.steps import load, measured, store


def main(job: Job) -> None:
    state, stage = load(job.input.state), job.wildcards.network_stage
    with measured(job, f"{stage}, merging"):
        store(merge(state, stage, map(load, job.input.parts)), job.output.state)


if __name__ == "__main__":
    run(main)
