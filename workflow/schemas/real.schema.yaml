$schema: https://json-schema.org/draft/2020-12/schema
type: object
properties:
  real:
    type: object
    additionalProperties: false
    required: [method, run, n_splits, max_rows, n_samples, tables]
    properties:
      method: {type: string}
      run: &run
        anyOf:
          - {const: all}
          - {type: array, items: {type: string}, minItems: 1, uniqueItems: true}
      n_splits: {type: integer, minimum: 1}
      max_rows: {type: integer, minimum: 50}
      n_samples: {type: integer, minimum: 20}
      gibbs_splits: {type: integer, minimum: 1}
      pictured: {type: array, items: {type: string}, maxItems: 4, uniqueItems: true}
      imputed_rows: {type: integer, minimum: 50}
      imputer_trees: {type: integer, minimum: 1}
      pooling_trials: {type: integer, minimum: 1}
      mixed_run: *run
      mixed_splits: {type: integer, minimum: 1}
      mixed_rows: {type: integer, minimum: 50}
      tables: &tables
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
            rules: {type: array, items: {type: string}}
            held_back: {type: boolean}
      mixed_tables: *tables
