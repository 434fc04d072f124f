import pytest
from support import DIAMOND

from srp_gym import Router


@pytest.fixture
def read(tmp_path):
    def read(content, router=None, **options):
        router = router or Router(DIAMOND.topology)
        (file := tmp_path / "log").write_bytes(
            content.encode() if isinstance(content, str) else content
        )
        return router, router.report_log(file, **options)

    return read
