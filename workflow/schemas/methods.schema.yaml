$schema: https://json-schema.org/draft/2020-12/schema
type: object
properties:
  methods:
    type: object
    minProperties: 1
    propertyNames: {pattern: "^[A-Za-z0-9_]+$"}  # they become file names
    additionalProperties:
      type: object
      additionalProperties: false
      required: [kind]
      properties:
        kind: {type: string}
        settings: {type: object}
