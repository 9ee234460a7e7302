# The tune whose data and first step are in tune.tar.gz.
outdir: out
tunes:
  small:
    free: [rFactB]
    data: [data.yoda.gz]
    histograms: [d01-x01-y02]
    rounds: 1
    samples:
      - card: pythia_cards/lhcb.cmnd
        settings: [PhaseSpace:pTHatMin = 35]
        analyses: [LHCB_2017_I1509507]
        events: 4000
