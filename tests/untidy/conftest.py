import polars as pl
import pytest


@pytest.fixture(params=["eager", "lazy"])
def kind(request):
    """Makes a DataFrame eager or lazy."""
    return pl.DataFrame.lazy if request.param == "lazy" else pl.DataFrame.clone
