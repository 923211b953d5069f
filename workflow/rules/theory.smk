# The recovery theorem: how often the exact graph is found at the theorem's penalty.

THEORY = settings("theory")


rule theory_trials:
    output:
        trials=result("theory", "trials/{batch}.csv"),
    log:
        log_file("theory", "trials_{batch}"),
    benchmark:
        benchmark_file("theory", "trials_{batch}")
    priority: LONG
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=minutes(15),
    params:
        **THEORY,
        seed=SEED,
    script:
        "../scripts/theory/trials.py"


rule theory_tables:
    input:
        trials=expand(rules.theory_trials.output.trials, batch=range(THEORY["n_batches"])),
    output:
        recovery=table("theory", "recovery"),
        claims=claims("theory"),
    log:
        log_file("theory", "tables"),
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5),
    params:
        **pick(THEORY, "delta"),
    script:
        "../scripts/theory/tables.py"


rule theory_figures:
    input:
        recovery=result("theory", "recovery.csv"),
    output:
        probability=figure("theory", "probability"),
    log:
        log_file("theory", "figures"),
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5),
    params:
        **pick(THEORY, "delta"),
    script:
        "../scripts/theory/figures.py"
