$schema: https://json-schema.org/draft/2020-12/schema
$defs:
  time: {type: string, pattern: '^\d{4}-\d{2}-\d{2} \d{2}:\d{2}$'}
  count: {type: integer, minimum: 1}
  grid: {type: array, minItems: 1, uniqueItems: true, items: {type: number, exclusiveMinimum: 0}}
type: object
properties:
  wind:
    type: object
    additionalProperties: false
    required: [rows, model, selection, n_blocks, scenarios, n_batches, hourly]
    properties:
      rows:
        type: object
        additionalProperties: false
        required: [first, last, hours]
        properties:
          first: {$ref: "#/$defs/time"}
          last: {$ref: "#/$defs/time"}
          hours: {type: integer, minimum: 3, maximum: 48}
      model:
        description: Arguments of MQGM, but for those that the study sets.
        type: object
        required: [grouping]
        propertyNames: {not: {enum: [lambda1, exog_ridge, bounds]}}
        properties:
          grouping:
            description: Only per-level groups let a fit be split into jobs.
            const: level
      selection:
        type: object
        additionalProperties: false
        required: [held_out, n_responses, lambda1, exog_ridge]
        properties:
          held_out: {type: number, exclusiveMinimum: 0, maximum: 0.5}
          n_responses: {$ref: "#/$defs/count"}
          lambda1: {$ref: "#/$defs/grid"}
          exog_ridge: {$ref: "#/$defs/grid"}
      n_blocks: {$ref: "#/$defs/count"}
      scenarios:
        type: object
        additionalProperties: false
        required: [last, n_samples, burn_in, thin]
        properties:
          last: {$ref: "#/$defs/time"}
          n_samples: {type: integer, minimum: 2}
          burn_in: {type: integer, minimum: 0}
          thin: {$ref: "#/$defs/count"}
      n_batches: {$ref: "#/$defs/count"}
      hourly:
        type: object
        additionalProperties: false
        required: [default, boosted]
        properties:
          default:
            type: object
            additionalProperties: false
            required: [every]
            properties:
              every: {$ref: "#/$defs/count"}
          boosted:
            type: object
            additionalProperties: false
            required: [n_trees]
            properties:
              n_trees: {$ref: "#/$defs/count"}
