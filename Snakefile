# Reproduces "The Multiple Quantile Graphical Model". docs/workflow.md is the manual.
#
#     snakemake --cores N [TARGET] [--config size=smoke|quick|paper]
#
# A target is a study, or reproduction, check, figures or publish.


configfile: f"{workflow.basedir}/config.yaml"


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/data.smk"
include: "workflow/rules/ring.smk"
include: "workflow/rules/recovery.smk"
include: "workflow/rules/selection.smk"
include: "workflow/rules/groups.smk"
include: "workflow/rules/sensitivity.smk"
include: "workflow/rules/theory.smk"
include: "workflow/rules/flu.smk"
include: "workflow/rules/wind.smk"
include: "workflow/rules/series.smk"
include: "workflow/rules/speed.smk"
include: "workflow/rules/huge.smk"
include: "workflow/rules/release.smk"
include: "workflow/rules/real.smk"
include: "workflow/rules/tables.smk"
include: "workflow/rules/network.smk"
include: "workflow/rules/publish.smk"
include: "workflow/rules/code.smk"


rule all:
    """Run every study that can run here, and say which could not."""
    default_target: True
    input:
        everything,
    localrule: True
    params:
        notice=lambda wildcards: left_out_notice(STUDIES),
    shell:
        "printf %s {params.notice:q} >&2"


# The rules that end each of the paper's own experiments.
REPRODUCTION = {
    "ring": [rules.ring_tables, rules.ring_figures],
    "recovery": [rules.recovery_tables, rules.recovery_figures],
    "theory": [rules.theory_tables, rules.theory_figures],
    "flu": [rules.flu_tables, rules.flu_figures],
    "wind": [rules.wind_tables, rules.wind_figures],
    "speed": [rules.speed_race_tables, rules.speed_race_figure],
}


def reproduction_outputs(wildcards):
    studies = [study for study in runnable_studies() if study in REPRODUCTION]
    return [str(file) for study in studies for end in REPRODUCTION[study] for file in end.output]


rule reproduction:
    """Run what the paper's claims need and judge them, and say which studies could not run."""
    input:
        reproduction_outputs,
        rules.verdict.output,
    localrule: True
    params:
        notice=lambda wildcards: left_out_notice(REPRODUCTION),
    shell:
        "printf %s {params.notice:q} >&2"


for study in sorted({*TABLES, *FIGURES} - {"summary"}):

    rule:
        name:
            study
        input:
            lambda wildcards, study=study: study_outputs(study),
