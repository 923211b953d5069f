import os
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def real_data():
    folder = Path(os.environ.get("MQGM_DATA") or ROOT.parent / "shared" / "data").resolve()
    if not (folder / "flu").is_dir():
        pytest.skip("the real data is absent; MQGM_DATA can name a folder that holds it")
    return folder
