"""Builds a topology's routers and links in Mininet, and prints the seconds up and down.

The topology comes on standard input, as in a Faultline result. Each router is a
host that forwards, with an address on each link. There are no routes, switches
or controller.
"""
import json
import sys
import time

from mininet.net import Mininet
from mininet.node import Host


class Router(Host):
    def config(self, **params):
        super().config(**params)
        self.cmd("sysctl -w net.ipv4.ip_forward=1")


topology = json.load(sys.stdin)
# Mininet would otherwise raise the whole machine's limits by sysctl.
Mininet.inited = True

start = time.monotonic()
net = Mininet(controller=None, host=Router)
for router in topology["routers"]:
    net.addHost(router["name"], ip=None)
for i, link in enumerate(topology["links"]):
    ends = [{"ip": f"198.19.{n >> 8}.{n & 255}/31"} for n in (2 * i, 2 * i + 1)]
    net.addLink(link["a"], link["b"], params1=ends[0], params2=ends[1])
net.start()
up = time.monotonic()
net.stop()
json.dump({"Up": up - start, "Down": time.monotonic() - up}, sys.stdout)
