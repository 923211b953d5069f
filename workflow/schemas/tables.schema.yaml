$schema: https://json-schema.org/draft/2020-12/schema
type: object
properties:
  tables:
    type: object
    additionalProperties: false
    required: [datasets, methods, n_levels, n_draws, n_penalties, n_samples]
    properties:
      datasets:
        type: object
        # The name becomes a folder.
        propertyNames: {type: string, pattern: "^[A-Za-z0-9][A-Za-z0-9_-]*$"}
        additionalProperties:
          type: [object, "null"]
          additionalProperties: false
          if: {type: object}
          then:
            oneOf: [{required: [file]}, {required: [builtin]}]
          properties:
            file: {type: string, minLength: 1}
            builtin: {type: string, pattern: "^(sklearn|statsmodels)\\.[a-z0-9_]+$"}
            truth: {type: string, minLength: 1}
            columns: {type: array, items: {type: string}}
            exclude: {type: array, items: {type: string}}
            time: {type: string}
            lags: {type: integer, minimum: 0}
            encoding: {type: string}
            delimiter: {type: string}
            decimal: {enum: [".", ","]}
            date_order: {enum: [dmy, mdy]}
            header_row: {type: integer, minimum: 0}
            sheet: {type: string}
            missing: {type: array, items: {type: [string, number]}}
      methods:
        anyOf:
          - {const: all}
          - {type: array, items: {type: string}, minItems: 1, uniqueItems: true}
      n_levels: {type: integer, minimum: 2}
      n_draws: {type: integer, minimum: 20}
      n_samples: {type: integer, minimum: 20}
      n_penalties: {type: integer, minimum: 2}
