VIEWS = [LAYOUT.view(study) for study in STUDIES.values()]
SERIES = [f"{view.name}.series" for view in VIEWS if view.series_methods]
FIGURES = [*STUDIES, *LAYOUT.extras, *SERIES]


localrules:
    index,


rule study_figure:
    """Explicit samples against the baseline, and weighted against explicit."""
    input:
        samples=lambda w: LAYOUT.results([STUDIES[w.study]]),
    output:
        pdf=OUT + "/figures/{study}.pdf",
        png=report(OUT + "/figures/{study}.png", caption="../report/study.rst", category="Figures"),
    log:
        OUT + "/logs/figure_{study}.log",
    resources:
        **memory(1000),
        runtime=growing(10),
    params:
        **described(lambda w: LAYOUT.view(STUDIES[w.study])),
    shell:
        command("report.py", "main_figure")


rule series_figure:
    """The same for linear and quadratic weights and those of single jets, as shifts."""
    input:
        samples=lambda w: LAYOUT.results([STUDIES[w.study]]),
    output:
        pdf=OUT + "/figures/{study}.series.pdf",
        png=report(OUT + "/figures/{study}.series.png", category="Figures"),
    log:
        OUT + "/logs/figure_{study}.series.log",
    resources:
        **memory(1000),
        runtime=growing(10),
    params:
        **described(lambda w: LAYOUT.view(STUDIES[w.study])),
    shell:
        command("report.py", "series_figure")


rule bands:
    """Every histogram of a study, with its variations and their envelope."""
    input:
        samples=lambda w: LAYOUT.results([STUDIES[w.study]], explicit=False),
        data=LAYOUT.config["data"],
    output:
        page=OUT + "/bands/{study}/index.html",
    log:
        OUT + "/logs/bands_{study}.log",
    conda:
        RIVET_ENV
    resources:
        **memory(1000),
        runtime=growing(15),
    params:
        **described(lambda w: LAYOUT.bands_job(STUDIES[w.study])),
    shell:
        command("report.py", "bands")


rule tables:
    """The diagnostics of every weight, its closure, and its share of the explicit shift."""
    input:
        samples=LAYOUT.results(list(STUDIES.values())),
    output:
        weights_csv=report(OUT + "/tables/weights.csv", category="Tables"),
        weights_md=OUT + "/tables/weights.md",
        closure_csv=report(OUT + "/tables/closure.csv", category="Tables"),
        closure_md=OUT + "/tables/closure.md",
        shifts_csv=report(OUT + "/tables/shifts.csv", category="Tables"),
        shifts_md=OUT + "/tables/shifts.md",
    log:
        OUT + "/logs/tables.log",
    resources:
        **memory(1000),
        runtime=growing(10),
    params:
        **described(lambda w: StudiesJob(VIEWS)),
    shell:
        command("report.py", "tables")


if "lund_function" in LAYOUT.extras:

    rule lund_function:
        """f(z) at each variation of a study, and the distribution of its weights."""
        input:
            samples=LAYOUT.results([LAYOUT.extras["lund_function"]], explicit=False),
        output:
            pdf=OUT + "/figures/lund_function.pdf",
            png=report(OUT + "/figures/lund_function.png", category="Figures"),
        log:
            OUT + "/logs/figure_lund_function.log",
        resources:
            **memory(1000),
            runtime=growing(10),
        params:
            **described(lambda w: LAYOUT.view(LAYOUT.extras["lund_function"], explicit=False)),
        shell:
            command("report.py", "lund_function")


if "timing" in LAYOUT.extras:

    rule timing:
        """CPU time per event against the number of variations."""
        input:
            cards=[str(path) for path in LAYOUT.extras["timing"].card.files],
        output:
            pdf=OUT + "/figures/timing.pdf",
            png=report(OUT + "/figures/timing.png", category="Figures"),
            csv=OUT + "/tables/timing.csv",
        log:
            OUT + "/logs/figure_timing.log",
        # On one machine, this keeps other jobs from disturbing the measurement.
        threads: 1 if workflow.remote_exec or not workflow.local_exec else workflow.cores
        resources:
            **memory(1500),
            runtime=growing(20),
        params:
            **described(lambda w: LAYOUT.timing_job()),
        shell:
            command("report.py", "timing")


rule index:
    """The page from which everything can be browsed."""
    input:
        figures=expand(OUT + "/figures/{name}.{kind}", name=FIGURES, kind=["pdf", "png"]),
        tables=rules.tables.output,
        bands=expand(rules.bands.output, study=STUDIES),
    output:
        page=OUT + "/index.html",
    log:
        OUT + "/logs/index.log",
    params:
        **described(lambda w: LAYOUT.index_job()),
    shell:
        command("report.py", "index")
