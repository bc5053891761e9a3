import pytest
import scipy.linalg  # noqa: F401 (its BLAS must be loaded before it can be limited)
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True, scope="module")
def _one_blas_thread():
    """On a busy machine, threads make the many small decompositions here far slower."""
    with threadpool_limits(1):
        yield
