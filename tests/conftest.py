import pytest
from hypothesis import HealthCheck, settings

from support.needs import SHARED_DATA, need
from support.small_rig import SmallRig

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def shared_data():
    need(SHARED_DATA.is_dir(), "the measured data in ../shared/data (see data/examples)")
    return SHARED_DATA


@pytest.fixture
def rig(tmp_path):
    return SmallRig(tmp_path)
