$schema: https://json-schema.org/draft/2020-12/schema
type: object
properties:
  release:
    type: object
    additionalProperties: false
    required: [commit, shapes, repeats, time_limits, rows_with_gaps, n_fresh, max_trials, n_batches]
    properties:
      commit: {type: string, pattern: "^[0-9a-f]{7,40}$"}
      shapes:
        type: array
        minItems: 1
        items: {type: array, items: {type: integer, minimum: 2}, minItems: 2, maxItems: 2}
      repeats: &count {type: integer, minimum: 1}
      time_limits: {type: object, additionalProperties: {type: [number, "null"], exclusiveMinimum: 0}}
      rows_with_gaps: {type: object, additionalProperties: {type: integer, minimum: 0}}
      n_fresh: *count
      max_trials: *count
      n_batches: *count
