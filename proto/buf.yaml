version: v2
lint:
  use:
    - STANDARD
  ignore:
    - inference
breaking:
  use:
    - FILE
