$schema: https://json-schema.org/draft/2020-12/schema
type: object
properties:
  selection:
    type: object
    additionalProperties: false
    required: [method, n_batches, n_fresh, groups]
    properties:
      method: {type: string}
      n_batches: {type: integer, minimum: 1}
      n_fresh: {type: integer, minimum: 100}
      groups:
        type: array
        minItems: 1
        items:
          type: object
          additionalProperties: false
          required: [goal, n_rows, n_columns, trials, cases]
          properties:
            goal: {enum: [empty, exact, few_false, coverage, none]}
            n_rows: {type: integer, minimum: 20}
            n_columns: {type: integer, minimum: 2}
            trials: {type: integer, minimum: 0}
            cases:
              type: object
              additionalProperties:
                type: object
                required: [simulator]
                properties:
                  simulator: {type: string}
