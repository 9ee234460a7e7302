# The studies of arXiv:2308.13459, at a tenth of its size.
# A --configfile, and then --config, replace whole top-level keys of this file.
# config/README.md explains every key.
format_version: 1

events: 1e5             # per sample; with LHE input, the file's events to read, or all
seed: 1                 # every chunk's seed derives from this one
outdir: results/default
backend: builtin        # or rivet
data: []                # YODA files of measurements, to overlay on the uncertainty bands

chunk_events: 1e5       # the most events in one job
merge_width: 20         # the most files that one job merges
hepmc_events: 200       # events in the HepMC3 file that each weighted sample leaves
keep_events: false      # true keeps all their events and breaks: new variations need no Pythia

# A study needs a card, an analysis, the histogram to show, and variations here or in the card.
# It may also have a `baseline` and card lines as `settings`, both applied after the card.
# Without `methods` it has [exact, pythia]. A variation may have a `name`.
studies:
  aLund:
    card: pythia_cards/lep.cmnd
    analysis: ALEPH_1996_I428072
    histogram: d18-x01-y01
    methods: [exact, linear, quadratic, pythia]
    variations:
      - {aLund: 0.30}
      - {aLund: 0.55}
      - {aLund: 0.76}
  bLund:
    card: pythia_cards/lep.cmnd
    analysis: ALEPH_1996_I428072
    histogram: d18-x01-y01
    methods: [exact, linear, quadratic, pythia]
    variations:
      - {bLund: 0.58}
      - {bLund: 0.80}
      - {bLund: 1.07}
  rFactB:
    card: pythia_cards/lhcb.cmnd
    analysis: LHCB_2017_I1509507
    histogram: d01-x01-y02
    methods: [exact, linear, quadratic, pythia]
    variations:
      - {rFactB: 0.657}
      - {rFactB: 0.459}
      - {rFactB: 1.792}
  ptSigma:
    card: pythia_cards/lep.cmnd
    analysis: ALEPH_1996_I428072
    histogram: d18-x01-y01
    baseline: {ptSigma: 0.350}   # the paper's; Pythia's default is 0.335
    methods: [exact, linear, quadratic, pythia]
    variations:
      - {ptSigma: 0.283}
      - {ptSigma: 0.360}
  abLund:
    card: pythia_cards/lep.cmnd
    analysis: ALEPH_1996_I428072
    histogram: d18-x01-y01
    baseline: {bLund: 0.58}
    methods: [exact, linear, quadratic, pythia]
    variations:
      - {aLund: 0.30, bLund: 0.80}
      - {aLund: 0.76, bLund: 0.98}

# The studies behind the two other figures; null leaves one out.
lund_function: rFactB
timing: aLund
timing_events: 1000     # at each number of variations

# For `snakemake pooled`. A pool has `events` events in all, from at most so many baselines.
pools:
  lep: {studies: [aLund, bLund, ptSigma, abLund], baselines: 5}
  lhcb: {studies: [rFactB], baselines: 2}

# Fits of parameters to data, from one or several cards. docs/tuning.md has an example.
tunes: {}
