TUNES = LAYOUT.tunes
STEPS = OUT + "/tunes/{tune}/steps"


wildcard_constraints:
    tune=r"[\w-]+",
    step=r"\d+",


def tune_sources(samples):
    """Return the cards of some samples, and the files that define their analyses."""
    return [
        str(path)
        for sample in samples
        for path in (*sample.card.files, *LAYOUT.analysis_files(sample))
    ]


def tune_data(wildcards):
    tune = TUNES[wildcards.tune]
    return tune.data + tune.weights


def earlier_state(wildcards):
    return TUNES[wildcards.tune].earlier_state(int(wildcards.step)) or []


def step_chunks(wildcards):
    job = TUNES[wildcards.tune].fit(int(wildcards.step))
    return [path for index in range(len(job.sources)) for path in job.files(index)]


def last_state(wildcards):
    """Ask for one step after the other, until a fit has its result."""
    from lundweights.formats.tunes.state import is_last

    for step in range(TUNES[wildcards.tune].steps):
        state = checkpoints.fit_tune.get(tune=wildcards.tune, step=step).output.state
        if is_last(state):
            break
    return str(state)


rule try_tune:
    """Send a few events through a tune's analyses, and check its data, before any chunk."""
    input:
        sources=lambda w: tune_sources(TUNES[w.tune].samples),
        data=tune_data,
    output:
        bins=STEPS + "/bins.json",
    log:
        OUT + "/logs/tunes/{tune}/trial.log",
    conda:
        RIVET_ENV
    resources:
        **memory(1500),
        runtime=growing(15),
    params:
        **described(lambda w: TUNES[w.tune].whole()),
    shell:
        command("tunes.py", "trial")


rule tune_chunk:
    """One pass of events through the analyses, for every bin's answer to the parameters."""
    input:
        sources=lambda w: tune_sources([TUNES[w.tune].samples[int(w.index)]]),
        bins=ancient(STEPS + "/bins.json"),
        state=earlier_state,
    output:
        response=STEPS + "/{step}/{index}-{chunk}.npz",
        breaks=STEPS + "/{step}/{index}-{chunk}.parquet",
    log:
        OUT + "/logs/tunes/{tune}/{step}-{index}-{chunk}.log",
    conda:
        RIVET_ENV
    resources:
        **memory(2000),
        runtime=lambda w, attempt: attempt
        * (10 + TUNES[w.tune].chunk(int(w.step), int(w.index), 0).source.events // 1000),
    params:
        **described(lambda w: TUNES[w.tune].chunk(int(w.step), int(w.index), int(w.chunk))),
    shell:
        command("tunes.py", "chunk")


checkpoint fit_tune:
    """Fit one step's samples. If the result cannot be trusted, the next step starts from it."""
    input:
        parts=step_chunks,
        bins=STEPS + "/bins.json",
        state=earlier_state,
        data=tune_data,
    output:
        state=STEPS + "/{step}.json",
    log:
        OUT + "/logs/tunes/{tune}/{step}-fit.log",
    conda:
        RIVET_ENV
    resources:
        **memory(4000),
        runtime=growing(30),
    params:
        **described(lambda w: TUNES[w.tune].fit(int(w.step))),
    shell:
        command("tunes.py", "fit")


rule tune_report:
    """A tune's summary, its lines for a card, and its plots."""
    input:
        state=last_state,
    output:
        summary=OUT + "/tunes/{tune}/summary.json",
        card=OUT + "/tunes/{tune}/tuned.cmnd",
        plots=OUT + "/tunes/{tune}/fit.pdf",
        variations=OUT + "/tunes/{tune}/variations.cmnd",
    log:
        OUT + "/logs/tunes/{tune}/report.log",
    conda:
        RIVET_ENV
    resources:
        **memory(2000),
        runtime=growing(15),
    params:
        job=lambda w, input: as_yaml(TUNES[w.tune].whole(str(input.state))),
    shell:
        command("tunes.py", "report")
