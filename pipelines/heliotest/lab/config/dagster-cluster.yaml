# Added to dagster.yaml in a cluster, where every worker writes to Dagster's event log.
storage:
  postgres:
    postgres_url:
      env: HELIOTEST_POSTGRES
