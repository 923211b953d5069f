$schema: https://json-schema.org/draft/2020-12/schema
type: object
properties:
  selection:
    type: object
    additionalProperties: false
    required: [method, n_batches, n_fresh, n_population, groups, ablation]
    properties:
      method: {type: string}
      n_batches: {type: integer, minimum: 1}
      n_fresh: {type: integer, minimum: 100}
      n_population: {type: integer, minimum: 100}
      groups:
        type: array
        minItems: 1
        items:
          type: object
          additionalProperties: false
          required: [goal, n_rows, trials, cases]
          properties:
            goal: {enum: [empty, exact, few_false, coverage, strength, none]}
            power:
              anyOf: [{type: number, minimum: 0, maximum: 1}, {type: string, pattern: "^[a-z_]+$"}]
            rivals: {type: array, items: {type: string}, uniqueItems: true}
            beside_release: {type: boolean}
            n_rows: &rows {type: integer, minimum: 20}
            n_columns: &columns {type: integer, minimum: 2}
            trials: &trials {type: integer, minimum: 0}
            cases: &cases
              type: object
              additionalProperties:
                type: object
                required: [simulator]
                properties:
                  simulator: {type: string}
                  rows: {enum: [sorted, panel, weighted, missing]}
                allOf:
                  - if: {properties: {simulator: {const: realistic}}}
                    then: {required: [table, cut]}
                  - if: {properties: {simulator: {const: added}}}
                    then: {required: [table]}
      ablation:
        type: array
        minItems: 1
        items:
          type: object
          additionalProperties: false
          required: [n_rows, trials, cases]
          properties: {n_rows: *rows, n_columns: *columns, trials: *trials, cases: *cases}
