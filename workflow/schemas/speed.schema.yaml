$schema: https://json-schema.org/draft/2020-12/schema
type: object
properties:
  speed:
    type: object
    additionalProperties: false
    required:
      [repeats, race, wind, tables, run, max_rows, rows, variables, two_threads, two_thread_tables, walks, inverse, wide, long, dense]
    properties:
      repeats: &count {type: integer, minimum: 1}
      race:
        type: object
        additionalProperties: false
        required: [response, levels, rhos, paper_seconds, scs_seconds]
        properties:
          response: {type: string, pattern: '^Region ([1-9]|10)( \(prior week\))?$'}
          levels: {type: integer, minimum: 2}
          rhos: &rhos {type: array, minItems: 1, items: {type: number, exclusiveMinimum: 0}}
          paper_seconds: &seconds {type: number, exclusiveMinimum: 0}
          scs_seconds: *seconds
      wind:
        type: object
        additionalProperties: false
        required: [rhos, paper_seconds]
        properties:
          rhos: *rhos
          paper_seconds: *seconds
      path: {description: "Unused; the configs of earlier releases have it."}
      rows: &shape
        type: object
        additionalProperties: false
        required: [n_rows, n_variables]
        properties:
          n_rows: &rows {type: integer, minimum: 20}
          n_variables: &variables {type: integer, minimum: 4}
      two_threads: *shape
      two_thread_tables: {type: array, items: {type: string}}
      walks: *shape
      inverse: *shape
      wide: *shape
      long: *shape
      tables:
        type: object
        # The name becomes that of a file.
        propertyNames: {type: string, pattern: "^[A-Za-z][A-Za-z0-9_-]*$"}
        additionalProperties:
          oneOf:
            - type: object
              additionalProperties: false
              required: [source]
              properties:
                source: {type: string, pattern: "^[A-Za-z0-9]+\\.[A-Za-z0-9_.]+$"}
                exclude: {type: array, items: {type: string}}
                columns: {type: [array, "null"], items: {type: string}, minItems: 2}
            - type: object
              additionalProperties: false
              required: [n_rows, n_variables, n_repeated]
              properties:
                n_rows: *rows
                n_variables: *variables
                n_repeated: {type: integer, minimum: 0}
      run: {type: array, minItems: 1, uniqueItems: true, items: {type: string}}
      max_rows: {type: [integer, "null"], minimum: 20}
      variables:
        type: object
        additionalProperties: false
        required: [n_rows, n_variables]
        properties:
          n_rows: *rows
          n_variables: {type: array, minItems: 1, uniqueItems: true, items: *variables}
      dense:
        type: object
        additionalProperties: false
        required: [n_rows, n_variables, levels, n_responses]
        properties:
          n_rows: *rows
          n_variables: *variables
          levels: *count
          n_responses: *count
