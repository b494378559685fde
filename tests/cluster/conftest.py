import pytest

from support.clusters import Site


@pytest.fixture
def site(tmp_path):
    with Site(tmp_path / "site") as made:
        yield made
