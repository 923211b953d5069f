$schema: https://json-schema.org/draft/2020-12/schema
$defs:
  week: {type: string, pattern: '^\d{4}-\d{1,2}$'}
  count: {type: integer, minimum: 1}
  share: {type: number, exclusiveMinimum: 0, exclusiveMaximum: 1}
  log_rates:
    type: object
    additionalProperties: false
    required: [offset, half_life, harmonics]
    properties:
      offset: {type: number, exclusiveMinimum: 0}
      half_life: {type: [number, "null"], exclusiveMinimum: 0}
      harmonics: {type: integer, minimum: 0, maximum: 25}
type: object
properties:
  flu:
    type: object
    additionalProperties: false
    required: [weeks, model, path, gibbs, fans, forecast, ahead]
    properties:
      file: {type: [string, "null"]}
      weeks:
        type: object
        additionalProperties: false
        required: [first, last, harmonics]
        properties:
          first: {$ref: "#/$defs/week"}
          last: {$ref: "#/$defs/week"}
          harmonics: {type: integer, minimum: 0, maximum: 25}
      model:
        description: Arguments of MQGM, but for those that the study sets.
        type: object
        propertyNames: {not: {enum: [lambda1, required, forbidden, bounds]}}
      path:
        type: object
        additionalProperties: false
        required: [n_lambdas, smallest, density]
        properties:
          n_lambdas: {type: integer, minimum: 2}
          smallest: {$ref: "#/$defs/share"}
          density: {$ref: "#/$defs/share"}
      gibbs:
        type: object
        additionalProperties: false
        required: [burn_in, thin]
        properties:
          burn_in: {type: integer, minimum: 0}
          thin: {$ref: "#/$defs/count"}
      fans:
        type: object
        additionalProperties: false
        required: [regions, n_samples]
        properties:
          regions: {type: array, minItems: 1, uniqueItems: true, items: {type: integer, minimum: 1, maximum: 10}}
          n_samples: {$ref: "#/$defs/count"}
      forecast:
        type: object
        additionalProperties: false
        required: [first, last, n_samples, window, default_model]
        properties:
          first: {$ref: "#/$defs/week"}
          last: {$ref: "#/$defs/week"}
          n_samples: {$ref: "#/$defs/count"}
          window: {type: integer, minimum: 1, maximum: 26}
          default_model:
            type: object
            propertyNames: {not: {enum: [bounds, lags, random_state]}}
      ahead:
        type: object
        additionalProperties: false
        required: [steps, lags, calibration_weeks, mqgm, autoregression_log]
        properties:
          steps: {$ref: "#/$defs/count"}
          lags: {$ref: "#/$defs/count"}
          calibration_weeks: {type: integer, minimum: 8}
          mqgm: {$ref: "#/$defs/log_rates"}
          autoregression_log: {$ref: "#/$defs/log_rates"}
