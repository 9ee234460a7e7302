# The study of underlying_event.yaml on your own top pairs at 13 TeV, from MadGraph or POWHEG.
# Save them as top_pairs.lhe.gz. For POWHEG's events, add the settings of its veto from docs/lhe.md.
#   snakemake --cores 8 --configfile config/underlying_event_top.yaml
format_version: 1
events: 1e4
chunk_events: 1e4
hepmc_events: 20
outdir: results/underlying_event_top

studies:
  cp5:
    card: pythia_cards/z_cp5.cmnd
    settings: &from_file
      - "WeakSingleBoson:ffbar2gmZ = off"
      - "Beams:frameType = 4"
      - "Beams:LHEF = top_pairs.lhe.gz"
    analysis: MC_UNDERLYING_EVENT
    histogram: n_charged
    methods: [exact]
    variations: cms-cp5
  a14:
    card: pythia_cards/z_a14.cmnd
    settings: *from_file
    analysis: MC_UNDERLYING_EVENT
    histogram: n_charged
    methods: [exact]
    variations: atlas-a14-var1
