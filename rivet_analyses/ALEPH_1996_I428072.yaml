# Bins, labels and normalisations of the built-in ALEPH analysis (Phys. Rept. 294 (1998) 1).
# README.md in this folder explains the keys.
format_version: 2
module: aleph
beams: [11, -11]
energy: 91.2
histograms:
  d01-x01-y01:
    x: 'Sphericity $S$'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}S$'
    per: area
    fills: event
    edges: [0, 0.005, 0.01, 0.015, 0.02, 0.025, 0.03, 0.035, 0.04, 0.05, 0.06, 0.08, 0.1, 0.12,
            0.16, 0.2, 0.25, 0.3, 0.35, 0.4, 0.5, 0.6, 0.7, 0.8]
  d02-x01-y01:
    x: 'Aplanarity $A$'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}A$'
    per: area
    fills: event
    edges: [0, 0.0025, 0.005, 0.0075, 0.01, 0.015, 0.02, 0.03, 0.04, 0.06, 0.08, 0.1, 0.12, 0.14,
            0.16, 0.2, 0.25]
  d03-x01-y01:
    x: '$1-T$'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}(1-T)$'
    per: area
    fills: event
    edges: [0, 0.005, 0.01, 0.015, 0.02, 0.025, 0.03, 0.035, 0.04, 0.05, 0.06, 0.08, 0.1, 0.12,
            0.14, 0.16, 0.18, 0.2, 0.25, 0.3, 0.35, 0.4]
  d04-x01-y01:
    x: 'Thrust minor $m$'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}m$'
    per: area
    fills: event
    edges: [0, 0.02, 0.04, 0.05, 0.06, 0.07, 0.08, 0.1, 0.12, 0.14, 0.16, 0.2, 0.24, 0.28, 0.32,
            0.36, 0.4, 0.45, 0.5]
  d05-x01-y01:
    x: '$-\ln y_3$'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}\ln y_3$'
    per: area
    fills: event
    edges: [1.1, 1.5, 2.2, 2.9, 3.6, 4.3, 5, 5.7, 6.4, 7.3, 8, 8.7, 9.4, 10.3, 11]
  d06-x01-y01:
    x: 'Heavy jet mass $\rho$'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}\rho$'
    per: area
    fills: event
    edges: [0, 0.005, 0.01, 0.015, 0.02, 0.025, 0.03, 0.035, 0.04, 0.05, 0.06, 0.08, 0.1, 0.12,
            0.14, 0.16, 0.18, 0.2, 0.25, 0.3, 0.35, 0.4]
  d07-x01-y01:
    x: '$C$ parameter'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}C$'
    per: area
    fills: event
    edges: [0, 0.04, 0.08, 0.12, 0.16, 0.2, 0.24, 0.28, 0.32, 0.36, 0.4, 0.44, 0.48, 0.52, 0.56,
            0.6, 0.64, 0.68, 0.72, 0.76, 0.8, 0.84, 0.88, 0.92, 1]
  d08-x01-y01:
    x: 'Oblateness $O$'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}O$'
    per: area
    fills: event
    edges: [0, 0.02, 0.04, 0.05, 0.06, 0.07, 0.08, 0.1, 0.12, 0.14, 0.16, 0.2, 0.24, 0.28, 0.32,
            0.36, 0.4, 0.44, 0.48, 0.52, 0.6]
  d09-x01-y01:
    x: 'Charged particles, $x_p$'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}x_p$'
    per: area
    area_of: d19-x01-y01
    fills: particle
    edges: [0.004, 0.006, 0.008, 0.01, 0.012, 0.014, 0.016, 0.018, 0.02, 0.025, 0.03, 0.035, 0.04,
            0.045, 0.05, 0.06, 0.07, 0.08, 0.09, 0.1, 0.11, 0.12, 0.13, 0.14, 0.16, 0.18, 0.2,
            0.225, 0.25, 0.275, 0.3, 0.325, 0.35, 0.375, 0.4, 0.43, 0.46, 0.49, 0.52, 0.55, 0.6,
            0.65, 0.7, 0.75, 0.8, 0.9, 1]
  d10-x01-y01:
    x: 'Charged particles, rapidity $|y_T|$'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}y_T$'
    per: area
    area_of: d19-x01-y01
    fills: particle
    edges: [0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.75, 2, 2.25, 2.5, 2.75, 3, 3.25, 3.5, 3.75, 4,
            4.25, 4.5, 5, 5.5, 6]
  d11-x01-y01:
    x: 'Charged particles, $p_T^\mathrm{in}$ [GeV]'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}p_T^\mathrm{in}$'
    per: area
    area_of: d19-x01-y01
    fills: particle
    edges: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.2, 1.4, 1.6, 1.8, 2, 2.5, 3, 3.5,
            4, 5, 6, 7, 8, 10, 14]
  d12-x01-y01:
    x: 'Charged particles, $p_T^\mathrm{out}$ [GeV]'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}p_T^\mathrm{out}$'
    per: area
    area_of: d19-x01-y01
    fills: particle
    edges: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.2, 1.4, 1.6, 1.8, 2, 2.5, 3, 3.5,
            5]
  d17-x01-y01:
    x: 'Charged particles, $\xi_p = -\ln x_p$'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}\xi_p$'
    per: area
    area_of: d19-x01-y01
    fills: particle
    edges: [0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.7, 1.8,
            1.9, 2, 2.1, 2.2, 2.3, 2.4, 2.5, 2.6, 2.7, 2.8, 2.9, 3, 3.1, 3.2, 3.3, 3.4, 3.5, 3.6,
            3.7, 3.8, 3.9, 4, 4.1, 4.2, 4.3, 4.4, 4.5, 4.6, 4.7, 4.8, 4.9, 5, 5.1, 5.2, 5.3, 5.4]
  d18-x01-y01:
    x: 'Charged multiplicity $n_\mathrm{ch}$'
    y: '$2/N\ \mathrm{d}N/\mathrm{d}n_\mathrm{ch}$'
    per: events
    scale: 2
    fills: event
    discrete: true
    edges: [3, 5, 7, 9, 11, 13, 15, 17, 19, 21, 23, 25, 27, 29, 31, 33, 35, 37, 39, 41, 43, 45,
            47, 49, 51, 53, 55]
  d19-x01-y01:
    x: '$\sqrt{s}$ [GeV]'
    y: '$\langle n_\mathrm{ch} \rangle$'
    per: events
    fills: particle
    discrete: true
    edges: [90.7, 91.7]
  d20-x01-y01:
    x: '$\sqrt{s}$ [GeV]'
    y: '$\langle n_\mathrm{ch} \rangle$, $|y_T| \leq 0.5$'
    per: events
    fills: particle
    discrete: true
    edges: [90.7, 91.7]
  d21-x01-y01:
    x: '$\sqrt{s}$ [GeV]'
    y: '$\langle n_\mathrm{ch} \rangle$, $|y_T| \leq 1$'
    per: events
    fills: particle
    discrete: true
    edges: [90.7, 91.7]
  d22-x01-y01:
    x: '$\sqrt{s}$ [GeV]'
    y: '$\langle n_\mathrm{ch} \rangle$, $|y_T| \leq 1.5$'
    per: events
    fills: particle
    discrete: true
    edges: [90.7, 91.7]
  d23-x01-y01:
    x: '$\sqrt{s}$ [GeV]'
    y: '$\langle n_\mathrm{ch} \rangle$, $|y_T| \leq 2$'
    per: events
    fills: particle
    discrete: true
    edges: [90.7, 91.7]
  d25-x01-y01:
    x: '$\pi^\pm$, $x_p$'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}x_p$'
    per: events
    fills: particle
    edges:
      - [0.005, 0.0055, 0.006, 0.0065, 0.007, 0.0075, 0.008, 0.0085, 0.009, 0.0095, 0.01, 0.011,
         0.012, 0.013, 0.014, 0.016, 0.018]
      - [0.045, 0.05, 0.055, 0.06, 0.065, 0.07, 0.075, 0.08, 0.085, 0.09, 0.1, 0.11, 0.12, 0.13,
         0.14, 0.15, 0.16, 0.18, 0.2, 0.25, 0.3, 0.4, 0.6, 0.8]
  d26-x01-y01:
    x: '$K^\pm$, $x_p$'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}x_p$'
    per: events
    fills: particle
    edges:
      - [0.0055, 0.006, 0.0065, 0.007, 0.0075, 0.008, 0.0085, 0.009, 0.0095]
      - [0.013, 0.014, 0.016, 0.018]
      - [0.07, 0.075, 0.08, 0.085, 0.09, 0.1, 0.11, 0.12, 0.13, 0.14, 0.15, 0.16, 0.18, 0.2, 0.25,
         0.3, 0.4, 0.6, 0.8]
  d27-x01-y01:
    x: '$p$, $x_p$'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}x_p$'
    per: events
    fills: particle
    edges:
      - [0.01, 0.011, 0.012, 0.013, 0.014, 0.016, 0.018]
      - [0.024, 0.026, 0.028]
      - [0.07, 0.075, 0.08, 0.085, 0.09, 0.1, 0.11, 0.12, 0.13, 0.14, 0.15, 0.16, 0.18, 0.2, 0.25,
         0.3, 0.4, 0.6, 0.8]
  d28-x01-y01:
    x: '$\gamma$, $\xi_p$'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}\xi_p$'
    per: events
    fills: particle
    edges: [0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1, 1.1, 1.2, 1.3, 1.4, 1.5, 1.6, 1.7,
            1.8, 1.9, 2, 2.1, 2.2, 2.3, 2.4, 2.5, 2.6, 2.7, 2.8, 2.9, 3, 3.1, 3.2, 3.3, 3.4, 3.5,
            3.6, 3.7, 3.8, 3.9, 4, 4.1, 4.2, 4.3, 4.4, 4.5, 4.6, 4.7, 4.8]
  d29-x01-y01:
    x: '$\pi^0$, $x_p$'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}x_p$'
    per: events
    fills: particle
    edges: [0.025, 0.035, 0.045, 0.055, 0.07, 0.085, 0.1, 0.12, 0.14, 0.16, 0.18, 0.2, 0.225,
            0.25, 0.275, 0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.7, 1]
  d30-x01-y01:
    x: '$\eta$, $x_E$'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}x_E$'
    per: events
    fills: particle
    edges: [0.1, 0.14, 0.18, 0.22, 0.26, 0.3, 0.34, 0.38, 0.42, 0.46, 0.5, 0.54, 0.58, 0.62, 0.66,
            0.7, 0.74, 0.82, 1]
  d31-x01-y01:
    x: '$\eta^\prime$, $x_E$'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}x_E$'
    per: events
    fills: particle
    edges: [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1]
  d32-x01-y01:
    x: '$K^0$, $x_p$'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}x_p$'
    per: events
    fills: particle
    edges: [0.004, 0.005, 0.006, 0.008, 0.01, 0.012, 0.014, 0.016, 0.018, 0.02, 0.025, 0.03,
            0.035, 0.04, 0.05, 0.06, 0.08, 0.1, 0.12, 0.14, 0.16, 0.18, 0.2, 0.25, 0.3, 0.35, 0.4,
            0.5, 0.6, 0.7, 0.9]
  d33-x01-y01:
    x: '$\Lambda$, $x_p$'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}x_p$'
    per: events
    fills: particle
    edges: [0.012, 0.014, 0.016, 0.018, 0.02, 0.025, 0.03, 0.035, 0.04, 0.05, 0.06, 0.08, 0.1,
            0.12, 0.14, 0.16, 0.18, 0.2, 0.25, 0.3, 0.35, 0.4, 0.5, 0.6, 0.7, 0.9]
  d34-x01-y01:
    x: '$\Xi^-$, $x_E$'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}x_E$'
    per: events
    fills: particle
    edges: [0.03, 0.05, 0.07, 0.09, 0.11, 0.13, 0.16, 0.19, 0.22, 0.26, 0.35, 0.5]
  d35-x01-y01:
    x: '$\Sigma(1385)^\pm$, $x_E$'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}x_E$'
    per: events
    fills: particle
    edges: [0.04, 0.08, 0.12, 0.16, 0.2, 0.3, 0.5]
  d36-x01-y01:
    x: '$\Xi(1530)^0$, $x_E$'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}x_E$'
    per: events
    fills: particle
    edges: [0.05, 0.1, 0.15, 0.25, 0.5]
  d37-x01-y01:
    x: '$\rho^0$, $x_p$'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}x_p$'
    per: events
    fills: particle
    edges: [0.005, 0.025, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 1]
  d38-x01-y01:
    x: '$\omega$, $x_p$'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}x_p$'
    per: events
    fills: particle
    edges: [0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 1]
  d39-x01-y01:
    x: '$K^{*0}$, $x_p$'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}x_p$'
    per: events
    fills: particle
    edges: [0.005, 0.025, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 1]
  d40-x01-y01:
    x: '$\phi$, $x_p$'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}x_p$'
    per: events
    fills: particle
    edges: [0.005, 0.025, 0.05, 0.1, 0.15, 0.2, 0.3, 0.5, 1]
  d43-x01-y01:
    x: '$K^{*\pm}$, $x_E$'
    y: '$1/N\ \mathrm{d}N/\mathrm{d}x_E$'
    per: events
    fills: particle
    edges: [0.03, 0.06, 0.09, 0.12, 0.15, 0.18, 0.22, 0.26, 0.32, 0.44, 1]
  d44-x01-y02:
    x: '$\sqrt{s}$ [GeV]'
    y: '$\pi^0$ per event'
    per: events
    fills: particle
    discrete: true
    edges: [90.7, 91.7]
  d44-x01-y03:
    x: '$\sqrt{s}$ [GeV]'
    y: '$\eta$ per event, $x_p \geq 0.1$'
    per: events
    fills: particle
    discrete: true
    edges: [90.7, 91.7]
  d44-x01-y04:
    x: '$\sqrt{s}$ [GeV]'
    y: '$\eta^\prime$ per event, $x_p \geq 0.1$'
    per: events
    fills: particle
    discrete: true
    edges: [90.7, 91.7]
  d44-x01-y05:
    x: '$\sqrt{s}$ [GeV]'
    y: '$K^0$ per event'
    per: events
    fills: particle
    discrete: true
    edges: [90.7, 91.7]
  d44-x01-y06:
    x: '$\sqrt{s}$ [GeV]'
    y: '$\rho^0$ per event'
    per: events
    fills: particle
    discrete: true
    edges: [90.7, 91.7]
  d44-x01-y07:
    x: '$\sqrt{s}$ [GeV]'
    y: '$\omega$ per event'
    per: events
    fills: particle
    discrete: true
    edges: [90.7, 91.7]
  d44-x01-y08:
    x: '$\sqrt{s}$ [GeV]'
    y: '$\phi$ per event'
    per: events
    fills: particle
    discrete: true
    edges: [90.7, 91.7]
  d44-x01-y09:
    x: '$\sqrt{s}$ [GeV]'
    y: '$K^{*\pm}$ per event'
    per: events
    fills: particle
    discrete: true
    edges: [90.7, 91.7]
  d44-x01-y10:
    x: '$\sqrt{s}$ [GeV]'
    y: '$K^{*0}$ per event'
    per: events
    fills: particle
    discrete: true
    edges: [90.7, 91.7]
  d44-x01-y11:
    x: '$\sqrt{s}$ [GeV]'
    y: '$\Lambda$ per event'
    per: events
    fills: particle
    discrete: true
    edges: [90.7, 91.7]
  d44-x01-y12:
    x: '$\sqrt{s}$ [GeV]'
    y: '$\Sigma^0$ per event'
    per: events
    fills: particle
    discrete: true
    edges: [90.7, 91.7]
  d44-x01-y13:
    x: '$\sqrt{s}$ [GeV]'
    y: '$\Xi^-$ per event'
    per: events
    fills: particle
    discrete: true
    edges: [90.7, 91.7]
  d44-x01-y14:
    x: '$\sqrt{s}$ [GeV]'
    y: '$\Sigma(1385)^\pm$ per event'
    per: events
    fills: particle
    discrete: true
    edges: [90.7, 91.7]
  d44-x01-y15:
    x: '$\sqrt{s}$ [GeV]'
    y: '$\Xi(1530)^0$ per event'
    per: events
    fills: particle
    discrete: true
    edges: [90.7, 91.7]
  d44-x01-y16:
    x: '$\sqrt{s}$ [GeV]'
    y: '$\Omega^-$ per event'
    per: events
    fills: particle
    discrete: true
    edges: [90.7, 91.7]
