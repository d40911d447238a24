import pytest
from pipelines import short_job

from slas.common.record import Record
from slas.common.settings import Settings
from slas.deploy.launch import execute
from slas.evaluation.bench import sleeper


@pytest.fixture(scope="session", params=["in-process", "lockstep"])
def sleepy_run(request, tmp_path_factory):
    """A real run of the built-in services, with a predictor that sleeps."""
    folder = tmp_path_factory.mktemp("sleepy")
    job = short_job(folder, request.param, built_in=("perception", "prediction", "slas", "control"))
    settings = Settings(prediction={"predictor": f"{sleeper.__file__}:Sleeper"})
    execute(job.model_copy(update={"settings": settings}), folder)
    return Record(folder)
