rule merge_branch:
    """One inner node of the merge tree, so that no job opens more than merge_width parts."""
    input:
        parts=lambda w: merged_files(LAYOUT.parts(w.sample, int(w.level), int(w.index))),
        analyses=analysis_files,
    output:
        yoda=OUT + "/merges/{sample}/{level}-{index}.yoda",
        tally=OUT + "/merges/{sample}/{level}-{index}.npz",
    log:
        OUT + "/logs/{sample}/merge{level}-{index}.log",
    conda:
        RIVET_ENV
    resources:
        **memory(1000),
        runtime=growing(10),
    params:
        **as_command(
            merge_command,
            lambda w: LAYOUT.merge_job(sample_of(w), int(w.level), int(w.index)),
            "merge",
        ),
    shell:
        "{params.command}" + WARNINGS_TO_LOG


rule merge_sample:
    """The root of the merge tree: `lundweights merge`, or a script around rivet-merge."""
    input:
        parts=lambda w: merged_files(LAYOUT.parts(w.sample)),
        analyses=analysis_files,
    output:
        yoda=OUT + "/samples/{sample}/histograms.yoda",
        tally=OUT + "/samples/{sample}/tally.npz",
        summary=OUT + "/samples/{sample}/summary.json",
    log:
        OUT + "/logs/{sample}/merge.log",
    conda:
        RIVET_ENV
    resources:
        **memory(1000),
        runtime=growing(10),
    params:
        **as_command(merge_command, lambda w: LAYOUT.merge_job(sample_of(w)), "merge"),
    shell:
        "{params.command}" + WARNINGS_TO_LOG
