# The baselines' speed beside R's huge. It needs R, so it is a target of its own and in no study.

HUGE = settings("huge")


rule huge:
    output:
        times=multiext(result("speed", "huge"), ".csv", ".md", ".tex"),
    log:
        log_file("speed", "huge"),
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=minutes(10),
    params:
        **HUGE,
        seed=SEED,
    script:
        "../scripts/huge/compare.py"
