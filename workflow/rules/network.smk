# The graph of one table, in jobs that can run on many nodes. The same rules serve a user's table
# (`network`) and a simulated one (`network_benchmark`). Each runs only when it is named.

from mqgm.graph.stage_names import STAGES as NETWORK_STAGES

NETWORK = settings("network")
NETWORK_RUNS = {
    "network": pick(NETWORK, "table", "settings", "n_blocks"),
    "network_benchmark": {
        "table": {"chain": NETWORK["benchmark"]["chain"]},
        "settings": {},
        "n_blocks": NETWORK["benchmark"]["n_blocks"],
    },
}


wildcard_constraints:
    network="|".join(NETWORK_RUNS),
    network_stage="|".join(NETWORK_STAGES),


def network_table(wildcards):
    if entry := NETWORK_RUNS[wildcards.network]["table"]:
        return entry
    raise WorkflowError(
        "The network target needs a table. Set network.table.file in a --configfile, or add "
        '--config "network={table: {file: PATH}}". Other settings need a --configfile; '
        "docs/clusters.md lists them."
    )


def network_file(wildcards):
    return [Path(file).expanduser() for file in [network_table(wildcards).get("file")] if file]


def network_blocks(network):
    return range(NETWORK_RUNS[network]["n_blocks"])


def network_state_before(wildcards):
    earlier = ["begin", *NETWORK_STAGES][NETWORK_STAGES.index(wildcards.network_stage)]
    return result(wildcards.network, f"states/{earlier}.pickle")


def network_costs(network):
    jobs = [
        f"{stage}/{job}" for stage in NETWORK_STAGES for job in [*network_blocks(network), "merge"]
    ]
    return [result(network, f"costs/{job}.json") for job in ["begin", *jobs, "finish"]]


rule network_begin:
    """Read, check and describe the table."""
    input:
        file=network_file,
    output:
        state=temp(result("{network}", "states/begin.pickle")),
        notes=result("{network}", "states/reading.txt"),
        cost=result("{network}", "costs/begin.json"),
    log:
        log_file("{network}", "begin"),
    threads: 1
    resources:
        mem_mb=memory(1500),
        runtime=minutes(30),
    params:
        entry=network_table,
        settings=lambda wildcards: NETWORK_RUNS[wildcards.network]["settings"],
        seed=SEED,
    script:
        "../scripts/network/begin.py"


rule network_work:
    """Do one block of one stage."""
    input:
        state=network_state_before,
    output:
        part=temp(result("{network}", "parts/{network_stage}/{block}.pickle")),
        cost=result("{network}", "costs/{network_stage}/{block}.json"),
    log:
        log_file("{network}", "{network_stage}/{block}"),
    wildcard_constraints:
        block=r"\d+",
    threads: NETWORK["n_threads"]
    resources:
        mem_mb=memory(1500),
        runtime=minutes(60),
    params:
        n_blocks=lambda wildcards: len(network_blocks(wildcards.network)),
    script:
        "../scripts/network/work.py"


rule network_merge:
    """Join the blocks of one stage."""
    input:
        state=network_state_before,
        parts=lambda wildcards: [
            result(wildcards.network, f"parts/{wildcards.network_stage}/{block}.pickle")
            for block in network_blocks(wildcards.network)
        ],
    output:
        state=temp(result("{network}", "states/{network_stage}.pickle")),
        cost=result("{network}", "costs/{network_stage}/merge.json"),
    log:
        log_file("{network}", "{network_stage}/merge"),
    threads: 1
    resources:
        mem_mb=memory(1500),
        runtime=minutes(30),
    script:
        "../scripts/network/merge.py"


rule network_finish:
    input:
        state=result("{network}", f"states/{NETWORK_STAGES[-1]}.pickle"),
        notes=result("{network}", "states/reading.txt"),
    output:
        edges=result("{network}", "edges.csv"),
        lagged_edges=result("{network}", "lagged_edges.csv"),
        notes=result("{network}", "notes.txt"),
        cost=result("{network}", "costs/finish.json"),
    log:
        log_file("{network}", "finish"),
    threads: 1
    resources:
        mem_mb=memory(1500),
        runtime=minutes(30),
    script:
        "../scripts/network/finish.py"


rule network:
    """Find the graph of the table that network.table names."""
    input:
        expand(rules.network_finish.output, network="network"),
        costs=network_costs("network"),
    output:
        stages=multiext(result("network", "stages"), ".csv", ".md"),
    log:
        log_file("network", "tables"),
    localrule: True
    threads: 1
    resources:
        mem_mb=memory(500),
        runtime=minutes(2),
    script:
        "../scripts/network/stages.py"


rule network_benchmark_tables:
    input:
        edges=result("network_benchmark", "edges.csv"),
        costs=network_costs("network_benchmark"),
    output:
        stages=table("network_benchmark", "stages", timed=WHOLE),
        errors=table("network_benchmark", "errors"),
    log:
        log_file("network_benchmark", "tables"),
    localrule: True
    threads: 1
    resources:
        mem_mb=memory(500),
        runtime=minutes(2),
    params:
        shape=NETWORK["benchmark"]["chain"],
    script:
        "../scripts/network/benchmark.py"
