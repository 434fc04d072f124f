"""The `compile` command."""

from srp_gym.cli.output import say


def compile_agents(*agents: str) -> None:
    """Compile now what a Router needs, as when building a container image.

    Args:
        agents: By default PathTrack.
    """
    from srp_gym import Router, Topology

    # The code for payments, and for edges with measures, differs from that for bare links.
    edges = [(0, 1), (1, 2)]
    networks = [Topology("sag", edges, 0, 2, edge_data=data) for data in ({}, {"capacity": [1, 2]})]
    routers = {
        agent: [Router(network, agent=agent) for network in networks]
        for agent in agents or ["PathTrack"]
    }
    for agent, own in routers.items():
        for router in own:
            router.warm_up()
        say(f"Compiled {agent}")
