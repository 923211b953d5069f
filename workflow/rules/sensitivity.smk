# Whether any reading of what the paper leaves open gives its AUC table.


include: "methods.smk"


SENSITIVITY = settings("sensitivity")
SENSITIVITY_METHODS = method_names(SENSITIVITY["methods"])


def sensitivity_problem():
    if "mqgm_paper" not in SENSITIVITY_METHODS or not baselines_among(SENSITIVITY_METHODS):
        return "It compares mqgm_paper with the baselines; put both in sensitivity.methods."


requires("sensitivity", sensitivity_problem)


rule sensitivity_trials:
    output:
        scores=result("sensitivity", "scores/{batch}.csv"),
    log:
        log_file("sensitivity", "trials_{batch}"),
    benchmark:
        benchmark_file("sensitivity", "trials_{batch}")
    priority: LONG
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=minutes(15),
    params:
        **pick(SENSITIVITY, "n_rows", "n_columns", "trials", "n_batches"),
        **pick(SENSITIVITY, "densities", "widths", "ridges", "grids"),
        seed=SEED,
        methods=lambda wildcards: {name: method_entry(name) for name in SENSITIVITY_METHODS},
    script:
        "../scripts/sensitivity/trials.py"


rule sensitivity_tables:
    input:
        scores=expand(rules.sensitivity_trials.output, batch=range(SENSITIVITY["n_batches"])),
    output:
        answer=table("sensitivity", "answer"),
        readings=table("sensitivity", "readings"),
    log:
        log_file("sensitivity", "tables"),
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5),
    params:
        **pick(SENSITIVITY, "n_rows"),
        methods=SENSITIVITY_METHODS,
        baselines=baselines_among(SENSITIVITY_METHODS),
    script:
        "../scripts/sensitivity/tables.py"


rule sensitivity_figures:
    input:
        readings=result("sensitivity", "readings.csv"),
    output:
        auc=figure("sensitivity", "auc"),
    log:
        log_file("sensitivity", "figures"),
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5),
    params:
        **pick(SENSITIVITY, "n_rows"),
        baselines=baselines_among(SENSITIVITY_METHODS),
    script:
        "../scripts/sensitivity/figures.py"
