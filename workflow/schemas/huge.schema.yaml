$schema: https://json-schema.org/draft/2020-12/schema
type: object
properties:
  huge:
    type: object
    additionalProperties: false
    required: [simulators, shapes, n_lambdas, min_ratio, repeats]
    properties:
      simulators: {type: array, items: {type: string}, minItems: 1}
      shapes:
        type: array
        minItems: 1
        items: {type: array, items: {type: integer, minimum: 3}, minItems: 2, maxItems: 2}
      n_lambdas: {type: integer, minimum: 2}
      min_ratio: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
      repeats: {type: integer, minimum: 1}
