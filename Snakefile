# Reproduces "The Multiple Quantile Graphical Model". docs/workflow.md is the manual.
#
#     snakemake --cores N [STUDY | figures | publish] [--config size=smoke|quick|paper]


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
include: "workflow/rules/publish.smk"
include: "workflow/rules/code.smk"


rule all:
    """Run every study that can run here, and say which could not."""
    default_target: True
    input:
        everything,
    localrule: True
    params:
        notice=left_out_notice,
    shell:
        "printf %s {params.notice:q} >&2"


for study in sorted({*TABLES, *FIGURES} - {"summary"}):

    rule:
        name:
            study
        input:
            lambda wildcards, study=study: study_outputs(study),
