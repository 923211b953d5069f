$schema: https://json-schema.org/draft/2020-12/schema
description: The settings that all studies share. Each section has a schema of its own.
type: object
required: [size, seed]
properties:
  size: {enum: [smoke, quick, paper]}
  seed: {type: integer, minimum: 0}
# Anything else must be a section, which catches a misspelt `--config sise=paper`.
additionalProperties: {type: [object, array]}
