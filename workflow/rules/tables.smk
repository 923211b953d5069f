# Run every method on each table that the config lists, and compare them.

OWN_TABLES = settings("tables")
TABLES_ENTRIES = {name: entry for name, entry in OWN_TABLES["datasets"].items() if entry}
TABLES_METHODS = OWN_TABLES["methods"]
if TABLES_METHODS == "all":
    TABLES_METHODS = list(settings("methods"))


def tables_file(key):
    """Return an input function for a file that an entry may name."""
    return lambda wildcards: [
        Path(file).expanduser() for file in [TABLES_ENTRIES[wildcards.dataset].get(key)] if file
    ]


rule tables_prepare:
    input:
        file=tables_file("file"),
        truth=tables_file("truth"),
    output:
        data=result("tables", "{dataset}/data/table.npz"),
    log:
        log_file("tables", "prepare_{dataset}"),
    threads: 1
    resources:
        mem_mb=memory(2000),
        runtime=minutes(5),
    params:
        entry=lambda wildcards: TABLES_ENTRIES[wildcards.dataset],
        seed=SEED,
    script:
        "../scripts/tables/prepare.py"


rule tables_fit:
    input:
        data=rules.tables_prepare.output.data,
    output:
        fit=result("tables", "{dataset}/fits/{method}.npz"),
    log:
        log_file("tables", "{dataset}/fit_{method}"),
    benchmark:
        benchmark_file("tables", "fit_{dataset}.{method}")
    threads: 1
    resources:
        mem_mb=memory(2000),
        runtime=minutes(20),
    params:
        **pick(OWN_TABLES, "n_levels", "n_draws", "n_penalties", "n_samples"),
        method=lambda wildcards: method_entry(wildcards.method),
        seed=SEED,
    script:
        "../scripts/tables/fit.py"


rule tables_compare:
    input:
        data=rules.tables_prepare.output.data,
        fits=[result("tables", f"{{dataset}}/fits/{name}.npz") for name in TABLES_METHODS],
    output:
        scores=table("tables", "{dataset}/scores", dataset=list(TABLES_ENTRIES)),
        ranks=table("tables", "{dataset}/ranks", dataset=list(TABLES_ENTRIES)),
    log:
        log_file("tables", "compare_{dataset}"),
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5),
    params:
        methods=TABLES_METHODS,
    script:
        "../scripts/tables/compare.py"


rule tables_figures:
    input:
        scores=result("tables", "{dataset}/scores.csv"),
        ranks=result("tables", "{dataset}/ranks.csv"),
    output:
        comparison=figure("tables", "{dataset}/comparison", dataset=list(TABLES_ENTRIES)),
    log:
        log_file("tables", "figures_{dataset}"),
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5),
    script:
        "../scripts/tables/figures.py"
