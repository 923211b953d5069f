# The flu study: the graph of the ten regions, fan charts, and forecasts.

FLU = settings("flu")
FLU_FILE = FLU.get("file") or data_files("flu")[0]
FLU_FORECASTS = [result("flu", "fits/forecasts.csv"), result("flu", "fits/ahead.csv")]

if not FLU.get("file"):
    requires("flu", lambda: data_problem("flu"))


rule flu_path:
    """Find the graph at each penalty."""
    input:
        rates=FLU_FILE,
    output:
        graphs=result("flu", "fits/path.npz"),
    log:
        log_file("flu", "path"),
    benchmark:
        benchmark_file("flu", "path")
    priority: LONG
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=minutes(20),
    params:
        **pick(FLU, "weeks", "model"),
        **pick(FLU["path"], "n_lambdas", "smallest"),
    script:
        "../scripts/flu/path.py"


rule flu_fit:
    """Fit the model at the chosen penalty, and sample it through the year."""
    input:
        rates=FLU_FILE,
        graphs=result("flu", "fits/path.npz"),
    output:
        model=result("flu", "fits/model.npz"),
        fans=result("flu", "fits/fans.csv"),
        observed=result("flu", "fits/observed.csv"),
    log:
        log_file("flu", "fit"),
    benchmark:
        benchmark_file("flu", "fit")
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=minutes(10),
    params:
        **pick(FLU, "weeks", "model", "gibbs"),
        density=FLU["path"]["density"],
        n_samples=FLU["fans"]["n_samples"],
        seed=SEED,
    script:
        "../scripts/flu/fit.py"


rule flu_forecast:
    """Forecast each later week from the one before, by the paper's model."""
    input:
        rates=FLU_FILE,
        model=result("flu", "fits/model.npz"),
    output:
        forecasts=result("flu", "fits/forecasts.csv"),
    log:
        log_file("flu", "forecast"),
    benchmark:
        benchmark_file("flu", "forecast")
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=minutes(10),
    params:
        **pick(FLU, "weeks", "gibbs"),
        forecast=pick(FLU["forecast"], "first", "last", "n_samples"),
        seed=SEED,
    script:
        "../scripts/flu/forecast.py"


rule flu_ahead:
    """Forecast several weeks ahead, by the default estimator and by its rivals."""
    input:
        rates=FLU_FILE,
    output:
        forecasts=result("flu", "fits/ahead.csv"),
    log:
        log_file("flu", "ahead"),
    benchmark:
        benchmark_file("flu", "ahead")
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=minutes(10),
    params:
        **pick(FLU, "weeks", "forecast", "ahead"),
        seed=SEED,
    script:
        "../scripts/flu/ahead.py"


rule flu_tables:
    input:
        graphs=result("flu", "fits/path.npz"),
        fans=result("flu", "fits/fans.csv"),
        observed=result("flu", "fits/observed.csv"),
    output:
        edges=table("flu", "edges"),
        hub=table("flu", "hub"),
        fan_coverage=table("flu", "fan_coverage"),
        claims=claims("flu"),
    log:
        log_file("flu", "tables"),
    threads: 1
    resources:
        mem_mb=memory(500),
        runtime=minutes(2),
    params:
        density=FLU["path"]["density"],
    script:
        "../scripts/flu/tables.py"


rule flu_figures:
    input:
        edges=result("flu", "edges.csv"),
        hub=result("flu", "hub.csv"),
        fans=result("flu", "fits/fans.csv"),
        observed=result("flu", "fits/observed.csv"),
    output:
        heatmap=figure("flu", "heatmap"),
        map=figure("flu", "map"),
        hub=figure("flu", "hub_path"),
        fans=figure("flu", "fans"),
    log:
        log_file("flu", "figures"),
    threads: 1
    resources:
        mem_mb=memory(500),
        runtime=minutes(2),
    params:
        regions=FLU["fans"]["regions"],
    script:
        "../scripts/flu/figures.py"


rule flu_forecast_tables:
    input:
        forecasts=FLU_FORECASTS,
    output:
        scores=table("flu", "forecast_scores"),
        horizons=table("flu", "horizon_scores"),
        national=table("flu", "national_scores"),
        leads=table("flu", "leads"),
    log:
        log_file("flu", "forecast_tables"),
    threads: 1
    resources:
        mem_mb=memory(500),
        runtime=minutes(2),
    script:
        "../scripts/flu/forecast_tables.py"


rule flu_forecast_figures:
    input:
        forecasts=FLU_FORECASTS,
    output:
        forecasts=figure("flu", "forecasts"),
        ahead=figure("flu", "weeks_ahead"),
    log:
        log_file("flu", "forecast_figures"),
    threads: 1
    resources:
        mem_mb=memory(500),
        runtime=minutes(2),
    script:
        "../scripts/flu/forecast_figures.py"
