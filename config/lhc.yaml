# Events with hundreds of string breaks, where exact weights fail and linear ones work.
# The methods NAME_jet give each jet a weight of its own, and need the compiled plugin.
#   snakemake --cores 8 --configfile config/lhc.yaml
format_version: 1
events: 4e4
chunk_events: 1e4
hepmc_events: 20
outdir: results/lhc

studies:
  dijets:
    card: pythia_cards/dijets.cmnd
    analysis: MC_STRING_JETS
    histogram: n_charged
    methods: [exact, linear, quadratic, linear_jet]
    variations:
      - {aLund: 0.30}
      - {bLund: 0.80}
      - {ptSigma: 0.283}
  top_jets:
    card: pythia_cards/top_pairs.cmnd
    analysis: MC_STRING_JETS
    histogram: n_charged
    methods: [exact, linear, quadratic, linear_jet]
    variations:
      - {ptSigma: 0.315}
  top_b_hadrons:
    card: pythia_cards/top_pairs.cmnd
    analysis: MC_STRING_JETS
    histogram: z_b_hadron
    methods: [exact, linear, quadratic, exact_jet]
    variations:
      - {rFactB: 0.657}
      - {rFactB: 1.252}
