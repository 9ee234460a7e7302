# Anti-kT 0.4 jets of all visible particles, with pT > 50 GeV and |eta| < 2.5. z is the momentum
# along the jet over the jet's. README.md in this folder explains the keys.
format_version: 2
module: jets
beams: [2212, 2212]
energy: any
histograms:
  n_charged:
    x: 'Charged particles in a jet, $n_\mathrm{ch}$'
    y: '$1/N_\mathrm{jets}\ \mathrm{d}N/\mathrm{d}n_\mathrm{ch}$'
    per: area
    fills: particle
    edges: [-0.5, 2.5, 5.5, 8.5, 11.5, 14.5, 17.5, 20.5, 23.5, 26.5, 29.5, 32.5, 35.5, 38.5, 41.5,
            44.5, 47.5, 50.5]
  z_charged:
    x: '$z$ of charged particles'
    y: '$1/N_\mathrm{ch}\ \mathrm{d}N/\mathrm{d}z$'
    per: area
    fills: particle
    edges: [0.001, 0.002, 0.004, 0.007, 0.012, 0.02, 0.035, 0.06, 0.1, 0.16, 0.25, 0.4, 0.6, 1]
  z_leading:
    x: '$z$ of the leading charged particle'
    y: '$1/N_\mathrm{jets}\ \mathrm{d}N/\mathrm{d}z$'
    per: area
    fills: particle
    edges: [0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4, 0.5, 0.6, 0.7, 0.8, 1]
  mass:
    x: 'Jet mass [GeV]'
    y: '$1/N_\mathrm{jets}\ \mathrm{d}N/\mathrm{d}m$ [1/GeV]'
    per: area
    fills: particle
    edges: [0, 4, 6, 8, 10, 12, 14, 16, 18, 21, 25, 30, 40]
  z_b_hadron:
    x: '$z$ of the $b$ hadron in $b$ jets'
    y: '$1/N_\mathrm{jets}\ \mathrm{d}N/\mathrm{d}z$'
    per: area
    fills: particle
    # It passes 1 where the hadron's decay gives a neutrino.
    edges: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.2]
