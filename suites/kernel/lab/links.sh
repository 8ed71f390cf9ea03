#!/bin/sh
# Puts a router's host port, a dummy link, and a VLAN on a bond of two ports into one VRF.
# The argument is the router's number.
set -e
ip link add blue type vrf table 10
ip link set blue up

ip link add bond0 type bond mode active-backup miimon 100
for port in eth1 eth2; do
	ip link set $port down
	ip link set $port master bond0
done
ip link set bond0 up
ip link add link bond0 name transit type vlan id 10
ip link add service type dummy

for link in transit service eth3; do
	ip link set $link master blue up
done
ip address add "198.19.0.$1/30" dev transit
ip address add "198.18.0.$1/32" dev service
ip address add "198.18.$1.1/24" dev eth3
