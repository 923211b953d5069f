"""Do one block of one stage."""

from common.job import Job, run
from mqgm.estimator.network import work
from network.steps import load, measured, store


def main(job: Job) -> None:
    state, stage, block = load(job.input.state), job.wildcards.network_stage, job.wildcards.block
    with measured(job, stage, shared=True):
        store(work(state, stage, int(block), job.params.n_blocks, job.threads), job.output.part)


if __name__ == "__main__":
    run(main)
