$schema: https://json-schema.org/draft/2020-12/schema
type: object
properties:
  groups:
    type: object
    additionalProperties: false
    required: [n_permutations, trials, cases]
    properties:
      n_permutations: {type: integer, minimum: 1}
      trials:
        type: object
        additionalProperties: false
        required: [equal, changed]
        properties: {equal: &count {type: integer, minimum: 1}, changed: *count}
      cases:
        type: object
        minProperties: 1
        additionalProperties:
          type: object
          additionalProperties: false
          required: [sizes, n_columns]
          properties:
            sizes: {type: array, minItems: 2, items: {type: integer, minimum: 20}}
            n_columns: {type: integer, minimum: 3}
            margins: {enum: [normal, skewed, five-point]}
            change: {enum: [centre, spread]}
            by: {type: number}
