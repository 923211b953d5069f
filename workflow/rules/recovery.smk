# Graph recovery: how each method ranks edges.


include: "methods.smk"


RECOVERY = settings("recovery")
RECOVERY_METHODS = method_names(RECOVERY["methods"])
# The default ranks pairs twice: along its path, and by the p-values of its fit.
BY_TESTS = {"mqgm_tests": "mqgm"} if "mqgm" in RECOVERY_METHODS else {}
RANKINGS = [*BY_TESTS, *RECOVERY_METHODS]


def recovery_results(part):
    return expand(
        result("recovery", f"{part}/{{method}}-{{batch}}.csv"),
        method=RANKINGS,
        batch=range(RECOVERY["n_batches"]),
    )


rule recovery_trials:
    output:
        scores=result("recovery", "scores/{method}-{batch}.csv"),
        curves=result("recovery", "curves/{method}-{batch}.csv"),
    log:
        log_file("recovery", "trials_{method}-{batch}"),
    benchmark:
        benchmark_file("recovery", "trials_{method}-{batch}")
    priority: LONG
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=minutes(20),
    params:
        **pick(RECOVERY, "simulators", "n_rows", "n_columns", "n_batches"),
        seed=SEED,
        method=lambda wildcards: method_entry(BY_TESTS.get(wildcards.method, wildcards.method)),
        by_tests=lambda wildcards: wildcards.method in BY_TESTS,
    script:
        "../scripts/recovery/trials.py"


rule recovery_tables:
    input:
        scores=recovery_results("scores"),
        curves=recovery_results("curves"),
    output:
        auc=table("recovery", "auc"),
        average_precision=table("recovery", "average_precision"),
        paths=table("recovery", "paths", timed=["median_seconds"]),
        curves=result("recovery", "curves/mean.csv"),
        claims=claims("recovery"),
    log:
        log_file("recovery", "tables"),
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5),
    params:
        **pick(RECOVERY, "simulators"),
        methods=RANKINGS,
        baselines=baselines_among(RECOVERY_METHODS),
    script:
        "../scripts/recovery/tables.py"


rule recovery_figures:
    input:
        auc=result("recovery", "auc.csv"),
        curves=str(rules.recovery_tables.output.curves),
    output:
        auc=figure("recovery", "auc_by_size"),
        roc=figure("recovery", "roc"),
    log:
        log_file("recovery", "figures"),
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5),
    script:
        "../scripts/recovery/figures.py"
