"""What the client raises and warns of."""
import grpc

from .v1.job_pb2 import JOB_STATE_CANCELLED, JOB_STATE_FAILED, Job

_CODE_NAMES = {status.value[0]: status.name for status in grpc.StatusCode}


class SlinkyError(Exception):
    """A call that failed. `code` is the name of a gRPC status, such as "INVALID_ARGUMENT"."""

    def __init__(self, message: str, code: str = "UNKNOWN") -> None:
        super().__init__(message)
        self.code = code


class JobFailed(SlinkyError):
    """A job that failed or was cancelled. The frames that it had can still be streamed."""

    def __init__(self, job: Job) -> None:
        super().__init__(
            f"job {job.id}: {job.error.message}", _CODE_NAMES.get(job.error.code, "UNKNOWN")
        )
        self.job = job

    def __reduce__(self) -> tuple[object, ...]:
        return _unpickle_job_failed, (self.job.SerializeToString(),)


def _unpickle_job_failed(job: bytes) -> JobFailed:
    return JobFailed(Job.FromString(job))


class SlinkyWarning(UserWarning):
    """A reason to distrust a result, such as strains beyond a model's training range."""


def from_rpc(error: grpc.RpcError) -> SlinkyError:
    return SlinkyError(error.details() or error.code().name, error.code().name)


def from_code(code: int, message: str) -> SlinkyError:
    name = _CODE_NAMES.get(code, "UNKNOWN")
    return SlinkyError(message or name, name)


def raise_if_failed(job: Job) -> Job:
    if job.state in (JOB_STATE_FAILED, JOB_STATE_CANCELLED):
        raise JobFailed(job)
    return job
