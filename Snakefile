# Reproduces arXiv:2308.13459:   snakemake --cores 8
# At the paper's size:           snakemake --cores 8 --configfile config/paper.yaml
# Pooled baselines:              snakemake --cores 8 pooled
#
# common.smk reads config/default.yaml, then any --configfile, then --config, and checks them.


include: "workflow/rules/common.smk"
include: "workflow/rules/generate.smk"
include: "workflow/rules/merge.smk"
include: "workflow/rules/report.smk"
include: "workflow/rules/pool.smk"
include: "workflow/rules/tune.smk"


report: "workflow/report/workflow.rst"


localrules:
    all,
    pooled,


rule all:
    default_target: True
    input:
        LAYOUT.targets(),


rule pooled:
    input:
        f"{OUT}/pooled.html",
