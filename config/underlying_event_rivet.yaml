# CMS's variations of its tune in ATLAS's measurement of the underlying event around a Z.
# It needs `rivet` on the PATH: docs/rivet.md says how to install it.
#   snakemake --cores 8 --configfile config/underlying_event_rivet.yaml
format_version: 1
backend: rivet
events: 2e4
chunk_events: 1e4
hepmc_events: 20
outdir: results/underlying_event_rivet

studies:
  cp5:
    card: pythia_cards/z_cp5.cmnd
    analysis: ATLAS_2019_I1736531
    histogram: d94-x01-y01
    methods: [exact]
    variations: cms-cp5
