$schema: https://json-schema.org/draft/2020-12/schema
type: object
properties:
  ring:
    type: object
    additionalProperties: false
    required: [methods, untuned, trials, n_rows, n_columns, n_fresh, n_samples, n_penalties,
               smallest_penalty, n_bins, n_grid, n_repeats, families]
    properties:
      methods:
        oneOf:
          - const: all
          - {type: array, minItems: 1, uniqueItems: true, items: {type: string}}
      untuned: {type: array, items: {type: string}}
      trials: {type: integer, minimum: 1}
      n_rows: {type: integer, minimum: 50}
      n_columns: {type: integer, minimum: 3}
      n_fresh: {type: integer, minimum: 100}
      n_samples: {type: integer, minimum: 10}
      n_penalties: {type: integer, minimum: 2}
      smallest_penalty: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
      n_bins: {type: integer, minimum: 2, maximum: 20}
      n_grid: {type: integer, minimum: 2}
      n_repeats: {type: integer, minimum: 1}
      families: {type: object, minProperties: 1, additionalProperties: {type: object}}
