# What the default selects with no tuning. Its results are part of the recovery target.


include: "methods.smk"


SELECTION = settings("selection")
ABLATION = SELECTION["ablation"]


def tables_named_in(groups):
    """Return the real tables that some cases are shaped like, so that no other one reruns them."""
    names = {case.get("table") for group in groups for case in group["cases"].values()}
    return {name: entry for name, entry in settings("real")["tables"].items() if name in names}


rule recovery_selection_trials:
    output:
        trials=result("recovery", "selection/{batch}.csv"),
    log:
        log_file("recovery", "selection_{batch}"),
    benchmark:
        benchmark_file("recovery", "selection_{batch}")
    priority: LONG
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=minutes(15),
    params:
        **pick(SELECTION, "groups", "n_fresh", "n_population", "n_batches"),
        tables=tables_named_in(SELECTION["groups"]),
        seed=SEED,
        method=method_entry(SELECTION["method"]),
    script:
        "../scripts/selection/trials.py"


rule recovery_selection_tables:
    input:
        trials=expand(
            rules.recovery_selection_trials.output.trials, batch=range(SELECTION["n_batches"])
        ),
    output:
        selection=table("recovery", "selection"),
        rivals=table("recovery", "rivals"),
        coverage=table("recovery", "coverage"),
        strengths=table("recovery", "strength_intervals"),
        nulls=result("recovery", "null_p_values.csv"),
    log:
        log_file("recovery", "selection_tables"),
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5),
    params:
        groups=SELECTION["groups"],
        tables=tables_named_in(SELECTION["groups"]),
    script:
        "../scripts/selection/tables.py"


rule recovery_selection_figures:
    input:
        nulls=result("recovery", "null_p_values.csv"),
    output:
        nulls=figure("recovery", "null_p_values"),
    log:
        log_file("recovery", "selection_figures"),
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5),
    script:
        "../scripts/selection/figures.py"


rule recovery_ablation:
    output:
        ablation=table("recovery", "ablation"),
    log:
        log_file("recovery", "ablation"),
    benchmark:
        benchmark_file("recovery", "ablation")
    priority: SECOND
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=minutes(15),
    params:
        groups=ABLATION,
        tables=tables_named_in(ABLATION),
        seed=SEED,
    script:
        "../scripts/selection/ablation.py"
