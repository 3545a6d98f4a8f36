import pytest


@pytest.fixture
def write(tmp_path):
    def write(name, content):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture(
    params=[
        pytest.param(lambda text: text.encode(), id="clean"),
        pytest.param(lambda text: text.encode("utf-8-sig"), id="bom"),
        pytest.param(lambda text: text.encode("utf-16"), id="utf16"),
        pytest.param(lambda text: text.encode("utf-16-be"), id="utf16-unmarked"),
        pytest.param(lambda text: text.replace("\n", "\r\n").encode(), id="crlf"),
        pytest.param(lambda text: text.replace("\n", "\r").encode(), id="cr"),
        pytest.param(lambda text: text.replace("\n", "\n\n").encode(), id="blank-lines"),
        pytest.param(lambda text: text.rstrip().encode(), id="no-last-newline"),
    ]
)
def saved(request):
    """Encode text in one of the ways that editors and Windows do."""
    return request.param
