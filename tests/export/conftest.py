import pytest
import reference
from reference import GOLDEN

import hmpolar as hp


@pytest.fixture(scope="session")
def code():
    """500 bits, so a packet ends in a partial byte."""
    return hp.load_code(GOLDEN / "code-v2-trellis.json")


@pytest.fixture(scope="session")
def code_for(code):
    """The same map with another model's decoder, which saves a design."""
    return lambda model: reference.altered(code, model=model, list_size=4)
