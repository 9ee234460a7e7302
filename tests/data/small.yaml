# The quickest run that passes through the whole workflow.
events: 200
outdir: results/small
studies:
  rFactB:
    card: pythia_cards/lhcb.cmnd
    analysis: LHCB_2017_I1509507
    histogram: d01-x01-y02
    variations:
      - {rFactB: 0.657}
