"""A network as immutable objects that are valid once built."""

from heatnet_ca.network.elements import Consumer, Node, Pipe, Settings, Storage, Supplier
from heatnet_ca.network.network import Network

__all__ = ["Consumer", "Network", "Node", "Pipe", "Settings", "Storage", "Supplier"]
