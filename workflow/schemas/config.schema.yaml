$schema: https://json-schema.org/draft/2020-12/schema
description: config/README.md explains every key.
type: object
additionalProperties: false
required:
  [format_version, events, seed, outdir, backend, chunk_events, merge_width, hepmc_events,
   keep_events, data, studies, pools, lund_function, timing, timing_events]
properties:
  format_version: {type: integer, minimum: 1, maximum: 1}
  events:
    description: Give a number, or with LHE input write all.
    type: [integer, string]
    minimum: 1
    maximum: 2147483647
    pattern: "^all$"
  seed: {type: integer, minimum: 0, maximum: 900000000}
  outdir:
    description: Name a folder, without braces.
    type: string
    pattern: "^[^{}]+$"
  backend: {type: string, enum: [builtin, rivet]}
  chunk_events: {type: integer, minimum: 1, maximum: 2147483647}
  merge_width: {type: integer, minimum: 2, maximum: 500}
  hepmc_events: {type: integer, minimum: 0, maximum: 2147483647}
  keep_events: {type: boolean, description: Write true or false.}
  data: {type: array, items: {type: string}}
  lund_function: {type: [string, "null"], description: "Name a study, or write null."}
  timing: {type: [string, "null"], description: "Name a study, or write null."}
  timing_events: {type: integer, minimum: 1, maximum: 1000000}
  studies:
    description: List at least one study.
    type: object
    minProperties: 1
    propertyNames: {$ref: "#/$defs/name"}
    additionalProperties:
      description: A study has a card, an analysis, a histogram and variations.
      type: object
      additionalProperties: false
      required: [card, analysis, histogram]
      properties:
        card: &card {type: string, pattern: "^[^{}]+$", description: "Name a file, without braces."}
        settings: &settings {type: array, items: {type: string, description: "Quote each card line."}}
        analysis: &analysis
          description: Name an analysis, with any Rivet options after a colon.
          type: string
          pattern: "^\\w[\\w:=.+-]*$"
        histogram: {type: string}
        methods:
          type: array
          minItems: 1
          items: {type: string, enum: [exact, linear, quadratic, pythia, exact_jet, linear_jet, quadratic_jet]}
        baseline:
          type: object
          additionalProperties: false
          properties: &parameters
            # The reader adds the parameters that only some cards use: see docs/parameters.md.
            aLund: {type: number}
            bLund: {type: number}
            rFactC: {type: number}
            rFactB: {type: number}
            aExtraSQuark: {type: number}
            aExtraDiquark: {type: number}
            ptSigma: {type: number}
            xi: {type: number}
            rho: {type: number}
            x: {type: number}
            y: {type: number}
            popcornRate: {type: number}
            popcornSpair: {type: number}
            popcornSmeson: {type: number}
            mesonUDvector: {type: number}
            mesonSvector: {type: number}
            mesonCvector: {type: number}
            mesonBvector: {type: number}
            etaSup: {type: number}
            etaPrimeSup: {type: number}
            decupletSup: {type: number}
        variations:
          description: List variations, or name a file or a set of them.
          type: [array, string]
          items:
            description: "Write {aLund: 0.55}, a group as in a card (aLow aLund=0.55), a file or a set."
            type: [object, string]
            additionalProperties: false
            properties:
              <<: *parameters
              name: {type: string}
  pools:
    type: object
    propertyNames: {$ref: "#/$defs/name"}
    additionalProperties:
      description: A pool has studies, and either a number or a list of baselines.
      type: object
      additionalProperties: false
      required: [studies, baselines]
      properties:
        studies: {type: array, minItems: 1, uniqueItems: true, items: {type: string}}
        pilot_events: {type: integer, minimum: 100, maximum: 100000}
        baselines:
          type: [integer, array]
          minimum: 1
          maximum: 20
          minItems: 1
          maxItems: 20
          items:
            type: object
            additionalProperties: false
            properties:
              <<: *parameters
              share: {type: number, exclusiveMinimum: 0}
  tunes:
    type: object
    propertyNames: {$ref: "#/$defs/name"}
    additionalProperties:
      description: A tune has free parameters, and samples that each have a card and analyses.
      type: object
      additionalProperties: false
      required: [free, samples]
      properties:
        free: {type: array, minItems: 1, items: {type: string}}
        data: {type: array, items: *card}
        weights: *card
        histograms: {type: array, items: {type: string}}
        rounds: {type: integer, minimum: 1, maximum: 20}
        samples:
          type: array
          minItems: 1
          items:
            description: A sample has a card and analyses.
            type: object
            additionalProperties: false
            required: [card, analyses]
            properties:
              card: *card
              settings: *settings
              analyses: {type: array, minItems: 1, items: *analysis}
              events: {type: integer, minimum: 1, maximum: 2147483647}
$defs:
  name:
    description: This names files, so use only letters, digits, _ and -.
    type: string
    pattern: "^[A-Za-z0-9][A-Za-z0-9_-]{0,59}$"
