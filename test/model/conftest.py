import pytest

from support.toy_data import shifted
from tincl_ros import fit


@pytest.fixture(scope="session")
def trained():
    """A default model with every kind of signal, a base rate, and channels that need aliases."""
    return fit(shifted(count=600, shift=1.0, share=0.3, start=6, channels=("Speed lead", "s", "up")))
