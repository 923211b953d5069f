$schema: https://json-schema.org/draft/2020-12/schema
type: object
properties:
  series:
    type: object
    additionalProperties: false
    required: [tables, run, n_origins, n_samples]
    properties:
      tables:
        type: object
        # The name becomes a file's.
        propertyNames: {type: string, pattern: "^[A-Za-z0-9][A-Za-z0-9_-]*$"}
        additionalProperties:
          type: object
          additionalProperties: false
          required: [source, start, period, half]
          properties:
            source: {type: string, pattern: "^[^.]+\\..+$"}
            columns: {type: array, items: {type: string}, minItems: 1, uniqueItems: true}
            start: {type: string, pattern: "^[0-9]{4}-[0-9]{2}$"}
            period: {enum: [1, 4, 12]}
            half: {enum: [development, test]}
      run:
        anyOf:
          - {const: all}
          - {type: array, items: {type: string}, minItems: 1, uniqueItems: true}
      n_origins: {type: integer, minimum: 1}
      n_samples: {type: integer, minimum: 20}
