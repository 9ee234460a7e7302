# Bins, labels and normalisations of the built-in LHCb analysis (Phys. Rev. Lett. 118 (2017)
# 192001). README.md in this folder explains the keys.
format_version: 2
module: lhcb
beams: [2212, 2212]
energy: 13000
histograms:
  d01-x01-y01:
    x: 'Prompt $z(J/\psi)$'
    y: '$1/\sigma\ \mathrm{d}\sigma/\mathrm{d}z$'
    per: bins
    fills: particle
    edges: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
  d01-x01-y02:
    x: '$z(J/\psi)$ from $b$ hadrons'
    y: '$1/\sigma\ \mathrm{d}\sigma/\mathrm{d}z$'
    per: bins
    fills: particle
    edges: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
