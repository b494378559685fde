import pytest


@pytest.fixture
def make(tmp_path):
    """Write empty files by name, and files with content from a dict; return their folder."""

    def write(*items):
        for item in items:
            for name, content in ({item: b""} if isinstance(item, str) else item).items():
                path = tmp_path / name
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path

    return write
