# For `dg dev` and `dagster dev` in this folder.
telemetry:
  enabled: false
nux:
  enabled: false
