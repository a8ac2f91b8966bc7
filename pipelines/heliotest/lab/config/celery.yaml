# Celery's settings, for the executor and the workers alike.

# A step stays in Redis until it is done, so that of a killed worker goes to another.
task_acks_late: true
task_reject_on_worker_lost: true
worker_prefetch_multiplier: 1
broker_connection_retry_on_startup: true
broker_transport_options:
  # Seconds until an unfinished step is handed out again. If its first worker is only slow, the
  # second waits for the test's lock and then finds nothing to do.
  visibility_timeout: 45
  unacked_restore_interval: 5
  unacked_restore_throttle: 1
  # A worker that is killed while it hands steps out again holds up the others for this long.
  unacked_mutex_expire: 10
  max_retries: 3
