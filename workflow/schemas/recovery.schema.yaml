$schema: https://json-schema.org/draft/2020-12/schema
type: object
properties:
  recovery:
    type: object
    additionalProperties: false
    required: [methods, n_rows, n_columns, n_batches, simulators]
    properties:
      methods:
        oneOf:
          - const: all
          - {type: array, minItems: 1, uniqueItems: true, items: {type: string}}
      n_rows: {type: array, minItems: 1, uniqueItems: true, items: {type: integer, minimum: 20}}
      n_columns: {type: integer, minimum: 4}
      n_batches: {type: integer, minimum: 1}
      simulators:
        type: object
        minProperties: 1
        additionalProperties:
          type: object
          additionalProperties: false
          required: [trials]
          properties:
            trials: {type: integer, minimum: 0}
            settings: {type: object}
