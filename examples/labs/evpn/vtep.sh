#!/bin/sh
# Bridges the host's port into VXLAN network 10. The argument is the leaf's own address.
set -e
ip link add br10 type bridge
# BGP tells where the other hosts are, so the tunnel need not learn it.
# Unless it has a type of service, Linux keeps one route for the whole tunnel, and uses only one spine.
ip link add vxlan10 type vxlan id 10 local "$1" dstport 4789 nolearning tos 0x20
ip link set vxlan10 master br10 up
ip link set eth3 master br10
ip link set br10 up
