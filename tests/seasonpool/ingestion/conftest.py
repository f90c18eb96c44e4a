import pytest

from seasonpool.domain.errors import InputError
from seasonpool.domain.settings import Settings
from seasonpool.domain.wording import on_the_command_line
from seasonpool.pipeline.stages.ingest import ingest


@pytest.fixture
def read(tmp_path):
    """Read text, bytes or any other source with the given options."""

    def read(source, **options):
        if isinstance(source, bytes) or (isinstance(source, str) and "\n" in source):
            (tmp_path / "sales.csv").write_bytes(source.encode() if isinstance(source, str) else source)
            source = tmp_path / "sales.csv"
        return ingest(source, Settings(**options))

    return read


@pytest.fixture
def refusal(read):
    """Return the message with which a source is refused, with settings worded as flags."""

    def refusal(source, **options):
        with pytest.raises(InputError) as caught:
            read(source, **options)
        return on_the_command_line(caught.value.cause)

    return refusal
