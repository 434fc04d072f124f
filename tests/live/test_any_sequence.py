"""Whatever is done to a Router, it knows what a fresh one does that is told the same attempts."""

import pytest
from router_machine import search
from support import ROUTER_AGENTS

pytestmark = pytest.mark.usefixtures("interpreted")


def test_a_few_sequences():
    search(sequences=8, steps=15)


@pytest.mark.slow
@pytest.mark.parametrize("agent", ROUTER_AGENTS)
def test_sequences_with_each_agent(agent):
    search(sequences=4, seed=ROUTER_AGENTS.index(agent), agents=[agent])
