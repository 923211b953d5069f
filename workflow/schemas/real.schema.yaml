$schema: https://json-schema.org/draft/2020-12/schema
type: object
properties:
  real:
    type: object
    additionalProperties: false
    required: [method, run, n_splits, max_rows, n_samples, tables]
    properties:
      method: {type: string}
      run:
        anyOf:
          - {const: all}
          - {type: array, items: {type: string}, minItems: 1, uniqueItems: true}
      n_splits: {type: integer, minimum: 1}
      max_rows: {type: integer, minimum: 50}
      n_samples: {type: integer, minimum: 20}
      tables:
        type: object
        # The name becomes a folder.
        propertyNames: {type: string, pattern: "^[A-Za-z][A-Za-z0-9_-]*$"}
        additionalProperties:
          type: [object, "null"]
          additionalProperties: false
          required: [source]
          properties:
            source: {type: string, pattern: "^[A-Za-z0-9]+\\.[A-Za-z0-9_.]+$"}
            exclude: {type: array, items: {type: string}}
            show: {type: array, items: {type: string}, minItems: 2, maxItems: 2, uniqueItems: true}
            held_back: {type: boolean}
