# Reproduces arXiv:2308.13459:   snakemake --cores 8
# At the paper's size:           snakemake --cores 8 --configfile config/paper.yaml
# Pooled baselines:              snakemake --cores 8 pooled
#
# The rules come with the installed lundweights, and follow its upgrades. Add your own below.
from lundweights.workflow import RULES


include: RULES


rule all:
    default_target: True
    input:
        TARGETS,
    localrule: True
