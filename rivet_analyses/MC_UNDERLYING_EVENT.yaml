# Tracks are charged hadrons with 0.5 < pT < 5 GeV and |eta| < 2.5. Jets are anti-kT 0.8, of hadrons
# and photons, with pT > 20 GeV and |eta| < 2.5. README.md in this folder explains the keys.
format_version: 2
module: underlying
beams: [2212, 2212]
energy: any
histograms:
  n_charged:
    x: 'Tracks, $n_\mathrm{ch}$'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}n_\mathrm{ch}$'
    per: area
    fills: event
    edges: [-0.5, 7.5, 15.5, 23.5, 31.5, 39.5, 49.5, 59.5, 69.5, 84.5, 99.5, 124.5, 159.5, 219.5]
  sum_pt:
    x: '$\Sigma p_T$ of tracks [GeV]'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}\Sigma p_T$ [1/GeV]'
    per: area
    fills: event
    edges: [0, 10, 20, 30, 40, 55, 70, 90, 110, 140, 180, 240, 320]
  mean_pt_few:
    x: 'Mean $p_T$ of 1 to 24 tracks [GeV]'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}\langle p_T \rangle$ [1/GeV]'
    per: area
    fills: event
    edges: [0.5, 0.9, 1.0, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.8, 2.2]
  mean_pt_some:
    x: 'Mean $p_T$ of 25 to 59 tracks [GeV]'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}\langle p_T \rangle$ [1/GeV]'
    per: area
    fills: event
    edges: [0.5, 0.9, 1.0, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.8, 2.2]
  mean_pt_many:
    x: 'Mean $p_T$ of 60 or more tracks [GeV]'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}\langle p_T \rangle$ [1/GeV]'
    per: area
    fills: event
    edges: [0.5, 0.9, 1.0, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.8, 2.2]
  jet_mass:
    x: 'Jet mass [GeV]'
    y: '$1/N_\mathrm{jets}\ \mathrm{d}N/\mathrm{d}m$ [1/GeV]'
    per: area
    fills: particle
    edges: [0, 5, 7, 9, 11, 13, 15, 18, 22, 28, 40, 60, 100]
