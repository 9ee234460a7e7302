# All rules. A folder's Snakefile includes this file from the installed lundweights,
# and asks for the `TARGETS`, so that name must stay.
# common.smk reads config/default.yaml, then any --configfile, then --config, and checks them.


include: "rules/common.smk"
include: "rules/generate.smk"
include: "rules/merge.smk"
include: "rules/report.smk"
include: "rules/pool.smk"
include: "rules/tune.smk"


report: "report/workflow.rst"


TARGETS = LAYOUT.targets()


rule pooled:
    input:
        f"{OUT}/pooled.html",
    localrule: True
