"""The filters in pyproject.toml fail a test for our deprecations, and not for those of others."""

import warnings

import pytest

pytestmark = pytest.mark.parametrize(
    "category", [DeprecationWarning, PendingDeprecationWarning, FutureWarning]
)


@pytest.mark.parametrize(
    "module", ["rocodec.roex._read", "/home/me/rocodec/python/rocodec/gts", __name__]
)
def test_a_deprecation_that_we_cause_is_an_error(category, module):
    with pytest.raises(category, match="going away"):
        warnings.warn_explicit("going away", category, "file.py", 1, module)


@pytest.mark.parametrize(
    "module", ["xarray.core", "/home/me/rocodec/.venv/lib/python3.11/site-packages/xarray/core"]
)
def test_a_deprecation_among_other_packages_stays_a_warning(category, module):
    with warnings.catch_warnings(record=True) as caught:
        warnings.warn_explicit("going away", category, "file.py", 1, module)
    assert [warning.category for warning in caught] == [category]
