# Closure beyond the paper: the other parameters, a flavour key, and pp with MPI.
#   snakemake --cores 8 --configfile config/extended.yaml
format_version: 1
events: 4e4
chunk_events: 2e4
outdir: results/extended

studies:
  aExtraSQuark:
    card: pythia_cards/lep.cmnd
    analysis: ALEPH_1996_I428072
    histogram: d18-x01-y01
    methods: [exact]    # Pythia cannot vary the two extra terms
    variations:
      - {aExtraSQuark: 0.6}
  aExtraDiquark:
    card: pythia_cards/lep.cmnd
    analysis: ALEPH_1996_I428072
    histogram: d18-x01-y01
    methods: [exact]
    variations:
      - {aExtraDiquark: 1.8}
  rFactC:
    card: pythia_cards/lep.cmnd
    analysis: ALEPH_1996_I428072
    histogram: d18-x01-y01
    variations:
      - {rFactC: 0.5}
  rho:
    card: pythia_cards/lep.cmnd
    analysis: ALEPH_1996_I428072
    histogram: d18-x01-y01
    methods: [exact, pythia]    # popcorn biases Pythia's flavour weights
    variations:
      - {rho: 0.30}
  mpi:
    card: pythia_cards/lhcb.cmnd
    settings: ["PartonLevel:MPI = on"]
    analysis: LHCB_2017_I1509507
    histogram: d01-x01-y02
    methods: [exact]
    variations:
      # Hundreds of breaks an event allow only a small step in a.
      - {aLund: 0.64, rFactB: 0.657}
