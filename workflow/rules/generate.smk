rule try_rivet:
    """Send a few events of every study through Rivet, before any sample is made."""
    input:
        cards=sorted({str(path) for sample in SAMPLES.values() for path in sample.card.files}),
        plugins=sorted({path for sample in SAMPLES.values() for path in LAYOUT.plugins(sample)}),
    output:
        passed=OUT + "/logs/rivet_trial.passed",
    log:
        OUT + "/logs/rivet_trial.log",
    conda:
        RIVET_ENV
    resources:
        **memory(1500),
        runtime=growing(15),
    params:
        **described(lambda w: LAYOUT.trials()),
    shell:
        command("samples.py", "try_studies")


# A sample waits for the trial, but a new trial is no reason to make it again.
TRIAL = [ancient(rules.try_rivet.output.passed)] if LAYOUT.rivet else []


rule generate_chunk:
    """`lundweights generate` into the built-in analyses. Rivet, pools and jets need a script."""
    input:
        cards=card_files,
        trial=TRIAL,
        analyses=analysis_files,
        pool=lambda w: LAYOUT.pool_file(sample_of(w)),
    output:
        yoda=OUT + "/chunks/{sample}/{chunk}.yoda",
        tally=OUT + "/chunks/{sample}/{chunk}.npz",
    log:
        OUT + "/logs/{sample}/chunk{chunk}.log",
    wildcard_constraints:
        sample=LAYOUT.pattern(kept=False),
    conda:
        RIVET_ENV
    resources:
        **memory(1000),
        runtime=chunk_minutes,
    params:
        **as_command(chunk_command, lambda w: LAYOUT.chunk_job(sample_of(w), int(w.chunk)), "chunk"),
    shell:
        "{params.command}" + WARNINGS_TO_LOG


rule example_events:
    """The first events of a weighted sample, with all their weights."""
    input:
        cards=card_files,
        trial=TRIAL,
    output:
        hepmc=OUT + "/samples/{sample}/events.hepmc.gz",
    log:
        OUT + "/logs/{sample}/events.log",
    resources:
        **memory(1000),
        runtime=chunk_minutes,
    params:
        **as_command(generate_command, lambda w: LAYOUT.generation(sample_of(w), 0, "example")),
    shell:
        "{params.command}" + TO_LOG


rule store_chunk:
    """With keep_events: run Pythia into files that later variations can use."""
    input:
        cards=card_files,
        trial=TRIAL,
    output:
        hepmc=OUT + "/events/{sample}/{chunk}.hepmc.gz",
        breaks=OUT + "/events/{sample}/{chunk}.parquet",
    log:
        OUT + "/logs/{sample}/store{chunk}.log",
    resources:
        **memory(1000),
        runtime=chunk_minutes,
    params:
        **as_command(
            generate_command, lambda w: LAYOUT.generation(sample_of(w), int(w.chunk), "store")
        ),
    shell:
        "{params.command}" + TO_LOG


rule reweight_chunk:
    """With keep_events: weight and analyse stored events, without Pythia."""
    input:
        hepmc=rules.store_chunk.output.hepmc,
        breaks=rules.store_chunk.output.breaks,
        analyses=analysis_files,
        trial=TRIAL,
    output:
        yoda=OUT + "/chunks/{sample}/{chunk}.yoda",
        tally=OUT + "/chunks/{sample}/{chunk}.npz",
    log:
        OUT + "/logs/{sample}/chunk{chunk}.log",
    wildcard_constraints:
        sample=LAYOUT.pattern(kept=True),
    conda:
        RIVET_ENV
    resources:
        **memory(1500),
        runtime=chunk_minutes,
    params:
        **described(lambda w: LAYOUT.reweight_job(sample_of(w), int(w.chunk))),
    shell:
        command("samples.py", "reweight_chunk")


rule build_plugin:
    """Build one of the user's Rivet analyses."""
    input:
        sources=lambda w: LAYOUT.plugin_sources(w.analysis),
    output:
        plugin=OUT + "/plugins/Rivet{analysis}.so",
    log:
        OUT + "/logs/plugin_{analysis}.log",
    conda:
        RIVET_ENV
    resources:
        **memory(2000),
        runtime=growing(15),
    params:
        **described(lambda w: PluginJob(str(LAYOUT.definitions / f"{w.analysis}.cc"))),
    shell:
        command("samples.py", "build_plugin")
