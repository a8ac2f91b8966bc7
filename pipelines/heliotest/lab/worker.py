"""The Celery application of a worker: celery --app heliotest.lab.worker worker"""

import os
import sys
from pathlib import Path

from dagster_celery.make_app import make_app
from dagster_celery.tasks import create_task

from heliotest.lab.cluster import BROKER, POSTGRES, celery_settings, name_driver
from heliotest.lab.runs import LAB, OUT

if missing := [name for name in (LAB, OUT, BROKER, POSTGRES) if not os.environ.get(name)]:
    sys.exit(f"Set {', '.join(missing)}: a worker needs the same values as heliotest serve.")
if not Path(os.environ[LAB]).is_dir():
    sys.exit(f"{os.environ[LAB]}: there is no such folder. Mount the lab, or correct {LAB}.")

name_driver()
_address = os.environ[BROKER]
app = make_app({"broker": _address, "backend": _address, "config_source": celery_settings()})
execute_plan = create_task(app)
