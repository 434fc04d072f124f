import json

import pytest

from srp_gym import load_instance


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    path = tmp_path_factory.mktemp("networks") / "network"

    def written(content):
        content = content if isinstance(content, str | bytes) else json.dumps(content)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return written


@pytest.fixture(scope="module")
def load(written):
    return lambda content, *ends, **options: load_instance(written(content), *ends, **options)
