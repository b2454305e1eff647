"""A controller for each robot of a controllers file: ROS actions and services, PLCs and people."""

__all__ = ["main"]


def main() -> int:
    # ``rulega check`` uses this package where no node is wanted.
    from rulega_ros.nodes.adapter.node import Adapter
    from rulega_ros.nodes.running import events_executor, run_briskly

    return run_briskly(Adapter, None, grace=None, make_executor=events_executor)
