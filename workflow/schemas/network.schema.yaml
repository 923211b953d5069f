$schema: https://json-schema.org/draft/2020-12/schema
type: object
properties:
  network:
    type: object
    additionalProperties: false
    required: [table, settings, n_blocks, n_threads, benchmark]
    properties:
      table:
        type: object
        additionalProperties: false
        not: {required: [file, chain]}
        anyOf: [{maxProperties: 0}, {required: [file]}, {required: [chain], maxProperties: 1}]
        properties:
          file: {type: string, minLength: 1}
          chain: &chain
            type: object
            additionalProperties: false
            required: [n_rows, n_variables]
            properties:
              n_rows: {type: integer, minimum: 20}
              n_variables: {type: integer, minimum: 2}
              skewed: {type: boolean}
          columns: &names {type: array, items: {type: string}}
          exclude: *names
          exog: *names
          categorical: *names
          nominal: *names
          ordinal: *names
          log_ratio: *names
          subject: {type: string}
          weights: {type: string}
          time: {type: string}
          lags: {type: integer, minimum: 0}
          encoding: {type: string}
          delimiter: {type: string}
          decimal: {enum: [".", ","]}
          date_order: {enum: [dmy, mdy]}
          header_row: {type: integer, minimum: 0}
          sheet: {type: string}
          missing: {type: array, items: {type: [string, number]}}
          transpose: {type: boolean}
      settings:
        type: object
        # The first belongs to the table, and the others to the workflow.
        propertyNames: {not: {enum: [lags, learn, n_threads]}}
      n_blocks: &count {type: integer, minimum: 1}
      n_threads: *count
      benchmark:
        type: object
        additionalProperties: false
        required: [chain, n_blocks]
        properties:
          chain: *chain
          n_blocks: *count
