import numpy as np
import pytest

import panelxd as pxd


@pytest.fixture
def pwt():
    return pxd.datasets.load_pwt()


@pytest.fixture
def pwt_unbalanced():
    return pxd.datasets.load_pwt(balanced=False)


@pytest.fixture
def rng():
    return np.random.default_rng(2024)
