# The underlying-event uncertainties of CMS and ATLAS from one sample each, against explicit samples.
# These weights need the compiled plugin. underlying_event_rivet.yaml runs an analysis of Rivet's.
#   snakemake --cores 8 --configfile config/underlying_event.yaml
format_version: 1
events: 2e4
chunk_events: 1e4
hepmc_events: 20
outdir: results/underlying_event

studies:
  cp5:
    card: pythia_cards/z_cp5.cmnd
    analysis: MC_UNDERLYING_EVENT
    histogram: n_charged
    methods: [exact]
    variations: cms-cp5
  a14:
    card: pythia_cards/z_a14.cmnd
    analysis: MC_UNDERLYING_EVENT
    histogram: n_charged
    methods: [exact]
    variations: atlas-a14-var1
