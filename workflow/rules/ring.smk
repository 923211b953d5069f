# The ring example: graphs, samples and conditional distributions of every method.


include: "methods.smk"


RING = settings("ring")
RING_METHODS = method_names(RING["methods"])
RING_DATA = pick(RING, "n_rows", "n_columns", "n_fresh")


def ring_results(part):
    return expand(result("ring", f"{part}/{{method}}.csv"), method=RING_METHODS)


rule ring_fit:
    output:
        graphs=result("ring", "graphs/{method}.csv"),
        scores=result("ring", "scores/{method}.csv"),
        samples=result("ring", "samples/{method}.csv"),
        densities=result("ring", "densities/{method}.csv"),
    log:
        log_file("ring", "fit_{method}"),
    benchmark:
        benchmark_file("ring", "fit_{method}")
    priority: LONG
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=minutes(15),
    params:
        **RING_DATA,
        **pick(RING, "n_samples", "n_penalties", "smallest_penalty"),
        **pick(RING, "n_bins", "n_grid", "n_repeats", "trials"),
        seed=SEED,
        method=lambda wildcards: method_entry(wildcards.method),
        untuned=lambda wildcards: wildcards.method in RING["untuned"],
    script:
        "../scripts/ring/fit.py"


rule ring_families:
    output:
        summary=table("ring", "families", timed=["seconds"]),
        samples=result("ring", "families/samples.csv"),
        curves=result("ring", "families/curves.csv"),
    log:
        log_file("ring", "families"),
    benchmark:
        benchmark_file("ring", "families")
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5),
    params:
        **RING_DATA,
        **pick(RING, "n_samples", "families"),
        seed=SEED,
    script:
        "../scripts/ring/families.py"


rule ring_tables:
    input:
        graphs=ring_results("graphs"),
        scores=ring_results("scores"),
    output:
        data=result("ring", "samples/training-rows.csv"),
        trials=table("ring", "trials"),
        summary=table("ring", "summary"),
        distances=table("ring", "distances"),
        claims=claims("ring"),
    log:
        log_file("ring", "tables"),
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5),
    params:
        **RING_DATA,
        seed=SEED,
        baselines=baselines_among(RING_METHODS),
    script:
        "../scripts/ring/tables.py"


rule ring_figures:
    input:
        data=str(rules.ring_tables.output.data),
        graphs=ring_results("graphs"),
        samples=ring_results("samples"),
        densities=ring_results("densities"),
        family_samples=str(rules.ring_families.output.samples),
        family_curves=str(rules.ring_families.output.curves),
    output:
        samples=figure("ring", "samples"),
        graphs=figure("ring", "graphs"),
        densities=figure("ring", "densities"),
        families=figure("ring", "family_fits"),
    log:
        log_file("ring", "figures"),
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5),
    script:
        "../scripts/ring/figures.py"
