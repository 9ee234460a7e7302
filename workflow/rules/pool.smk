POOLED_VIEWS = [
    LAYOUT.view(study, sample) for sample, members in POOLS.values() for study in members
]


def pooled_files(wildcards):
    if not POOLS:
        sys.exit("lundweights: error: the config has no pools. docs/pooling.md shows one.")
    studies = [study for _, members in POOLS.values() for study in members]
    folders = [LAYOUT.folder(sample) for sample, _ in POOLS.values()]
    return LAYOUT.results(studies) + [f"{folder}/histograms.yoda" for folder in folders]


rule choose_baselines:
    """A pool's baselines and shares: the config's, or those that a pilot proposes."""
    input:
        cards=card_files,
    output:
        baselines=OUT + "/samples/{sample}/baselines.json",
    log:
        OUT + "/logs/{sample}/baselines.log",
    resources:
        **memory(1500),
        runtime=growing(20),
    params:
        **described(lambda w: LAYOUT.proposal(sample_of(w))),
    shell:
        command("samples.py", "choose_baselines")


rule pooled_report:
    """What each pool gains over a single baseline, and whether it closes."""
    input:
        samples=pooled_files,
    output:
        page=OUT + "/pooled.html",
        pdf=OUT + "/figures/pooled.pdf",
        png=OUT + "/figures/pooled.png",
        csv=OUT + "/tables/pooled.csv",
        md=OUT + "/tables/pooled.md",
    log:
        OUT + "/logs/pooled.log",
    resources:
        **memory(1000),
        runtime=growing(10),
    params:
        **described(lambda w: StudiesJob(POOLED_VIEWS)),
    shell:
        command("report.py", "pooled")
