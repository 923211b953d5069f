# The comparison of groups' networks. Like the selection study, it is part of the recovery target.


rule recovery_groups:
    output:
        groups=table(
            "recovery",
            "groups",
            timed=["seconds", "rival_seconds", "graph_seconds"],
        ),
    log:
        log_file("recovery", "groups"),
    benchmark:
        benchmark_file("recovery", "groups")
    priority: LONG
    threads: 1
    resources:
        mem_mb=memory(1000),
        runtime=minutes(15),
    params:
        **settings("groups"),
        seed=SEED,
    script:
        "../scripts/selection/groups.py"
