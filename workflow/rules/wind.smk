# The wind study: the graph of 7 farms at 48 hours, and joint scenarios.

WIND = settings("wind")
WIND_MODELS = ["mqgm", "no_edges"]
WIND_HOURLY = ["default", "boosted"]

requires("wind", lambda: data_problem("wind"))


rule wind_select:
    """Choose both penalties on the last of the training rows."""
    input:
        records=data_files("wind"),
    output:
        selection=table("wind", "selection"),
    log:
        log_file("wind", "select"),
    benchmark:
        benchmark_file("wind", "select")
    priority: FIRST
    threads: 1
    resources:
        mem_mb=memory(1500),
        runtime=minutes(10),
    params:
        **pick(WIND, "rows", "model", "selection"),
    script:
        "../scripts/wind/choose.py"


rule wind_fit:
    """Fit one block of the variables, with edges and without."""
    input:
        records=data_files("wind"),
        selection=result("wind", "selection.csv"),
    output:
        **{name: result("wind", f"shards/{name}_{{block}}.npz") for name in WIND_MODELS},
        cost=result("wind", "shards/cost_{block}.csv"),
    log:
        log_file("wind", "fit_{block}"),
    benchmark:
        benchmark_file("wind", "fit_{block}")
    priority: FIRST
    threads: 1
    resources:
        mem_mb=memory(1500),
        runtime=minutes(10),
    params:
        **pick(WIND, "rows", "model", "n_blocks"),
    script:
        "../scripts/wind/fit.py"


rule wind_merge:
    input:
        **{
            name: expand(
                result("wind", f"shards/{name}_{{block}}.npz"), block=range(WIND["n_blocks"])
            )
            for name in WIND_MODELS
        },
        records=data_files("wind"),
    output:
        **{name: result("wind", f"fits/{name}.npz") for name in WIND_MODELS},
        graph=result("wind", "fits/graph.npy"),
    log:
        log_file("wind", "merge"),
    benchmark:
        benchmark_file("wind", "merge")
    priority: FIRST
    threads: 1
    resources:
        mem_mb=memory(2000),
        runtime=minutes(5),
    params:
        rows=WIND["rows"],
    script:
        "../scripts/wind/merge.py"


rule wind_scenarios:
    """Draw and score the scenarios of one batch of the later issue times."""
    input:
        **{name: result("wind", f"fits/{name}.npz") for name in WIND_MODELS},
        records=data_files("wind"),
    output:
        scores=result("wind", "scenarios/scores_{batch}.csv"),
        example=result("wind", "scenarios/example_{batch}.npz"),
    log:
        log_file("wind", "scenarios_{batch}"),
    benchmark:
        benchmark_file("wind", "scenarios_{batch}")
    priority: LONG
    threads: 1
    resources:
        mem_mb=memory(2000),
        runtime=minutes(10),
    params:
        **pick(WIND, "rows", "scenarios", "n_batches"),
        seed=SEED,
    script:
        "../scripts/wind/scenarios.py"


rule wind_hourly:
    """Draw and score the scenarios of the default estimator, or of its rival."""
    input:
        records=data_files("wind"),
    output:
        scores=result("wind", "hourly/{forecaster}.csv"),
        example=result("wind", "hourly/{forecaster}.npz"),
    log:
        log_file("wind", "hourly_{forecaster}"),
    benchmark:
        benchmark_file("wind", "hourly_{forecaster}")
    wildcard_constraints:
        forecaster="|".join(WIND_HOURLY),
    priority: SECOND
    threads: 1
    resources:
        mem_mb=memory(1500),
        runtime=minutes(10),
    params:
        rows=WIND["rows"],
        scenarios=pick(WIND["scenarios"], "last", "n_samples"),
        settings=lambda wildcards: WIND["hourly"][wildcards.forecaster],
        seed=SEED,
    script:
        "../scripts/wind/hourly.py"


rule wind_tables:
    input:
        graph=result("wind", "fits/graph.npy"),
        costs=expand(result("wind", "shards/cost_{block}.csv"), block=range(WIND["n_blocks"])),
    output:
        farms=table("wind", "farms"),
        readings=table("wind", "readings"),
        cost=table("wind", "cost", timed=WHOLE),
        claims=claims("wind"),
    log:
        log_file("wind", "tables"),
    threads: 1
    resources:
        mem_mb=memory(500),
        runtime=minutes(2),
    params:
        # Not inputs: no script writes a benchmark, so `publish` would find no record of its code.
        select=benchmark_file("wind", "select"),
        fits=expand(benchmark_file("wind", "fit_{block}"), block=range(WIND["n_blocks"])),
        merge=benchmark_file("wind", "merge"),
    script:
        "../scripts/wind/tables.py"


rule wind_figures:
    input:
        graph=result("wind", "fits/graph.npy"),
    output:
        heatmap=figure("wind", "heatmap"),
        summary=figure("wind", "summary"),
    log:
        log_file("wind", "figures"),
    threads: 1
    resources:
        mem_mb=memory(600),
        runtime=minutes(2),
    script:
        "../scripts/wind/figures.py"


rule wind_scenario_tables:
    input:
        scores=[
            *expand(
                result("wind", "scenarios/scores_{batch}.csv"), batch=range(WIND["n_batches"])
            ),
            *expand(result("wind", "hourly/{forecaster}.csv"), forecaster=WIND_HOURLY),
        ],
    output:
        scores=table("wind", "scenario_scores"),
        leads=table("wind", "leads"),
    log:
        log_file("wind", "scenario_tables"),
    threads: 1
    resources:
        mem_mb=memory(500),
        runtime=minutes(2),
    script:
        "../scripts/wind/scenario_tables.py"


rule wind_scenario_figure:
    input:
        examples=[
            result("wind", "scenarios/example_0.npz"),
            *expand(result("wind", "hourly/{forecaster}.npz"), forecaster=WIND_HOURLY),
        ],
    output:
        scenarios=figure("wind", "scenarios"),
    log:
        log_file("wind", "scenario_figure"),
    threads: 1
    resources:
        mem_mb=memory(600),
        runtime=minutes(2),
    script:
        "../scripts/wind/scenario_figure.py"
