$schema: https://json-schema.org/draft/2020-12/schema
type: object
properties:
  theory:
    type: object
    additionalProperties: false
    required: [n_rows, n_columns, trials, n_batches, n_basis, n_levels, delta, constant]
    properties:
      n_rows: {type: array, minItems: 1, uniqueItems: true, items: {type: integer, minimum: 20}}
      n_columns:
        type: object
        additionalProperties: false
        required: [pairs]
        properties:
          pairs: {type: array, minItems: 1, uniqueItems: true, items: {type: integer, minimum: 2}}
          triples: {type: array, uniqueItems: true, items: {type: integer, minimum: 3}}
      trials: {type: integer, minimum: 1}
      n_batches: {type: integer, minimum: 1}
      n_basis: {type: integer, minimum: 2}
      n_levels: {type: integer, minimum: 1}
      delta: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
      constant: {type: number, exclusiveMinimum: 0}
