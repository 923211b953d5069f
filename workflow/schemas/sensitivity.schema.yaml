$schema: https://json-schema.org/draft/2020-12/schema
type: object
properties:
  sensitivity:
    type: object
    additionalProperties: false
    required: [methods, n_rows, n_columns, trials, n_batches, densities, widths, ridges, grids]
    properties:
      methods:
        oneOf:
          - const: all
          - {type: array, minItems: 1, uniqueItems: true, items: {type: string}}
      n_rows: {enum: [50, 100, 300]}  # those of the paper's table
      n_columns: {type: integer, minimum: 4, multipleOf: 2}
      trials: {type: integer, minimum: 1}
      n_batches: {type: integer, minimum: 1}
      densities:
        type: array
        minItems: 1
        uniqueItems: true
        items: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
      widths: &positive
        {type: array, minItems: 1, uniqueItems: true, items: {type: number, exclusiveMinimum: 0}}
      ridges: {type: array, minItems: 1, uniqueItems: true, items: {type: number, minimum: 0}}
      grids:
        type: object
        minProperties: 1
        additionalProperties:
          oneOf: [{type: "null"}, *positive]
