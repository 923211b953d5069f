$schema: https://json-schema.org/draft/2020-12/schema
description: The settings that all studies share. Each section has a schema of its own.
type: object
required: [size, seed, studies]
properties:
  size: {enum: [smoke, quick, paper]}
  seed: {type: integer, minimum: 0}
  studies: {type: array, items: {type: string}, minItems: 1, uniqueItems: true}
# Anything else must be a section, which catches a misspelt `--config sise=paper`.
additionalProperties: {type: [object, array]}
