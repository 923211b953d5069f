$schema: https://json-schema.org/draft/2020-12/schema
type: object
required: [check]
properties:
  check:
    type: object
    additionalProperties: false
    required: [tolerance, published]
    properties:
      tolerance:
        type: object
        additionalProperties: false
        required: [relative, absolute]
        properties:
          relative: {type: number, minimum: 0}
          absolute: {type: number, minimum: 0}
      published: {type: [string, "null"]}
