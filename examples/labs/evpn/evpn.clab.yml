# One Ethernet network stretched over two leaves by VXLAN. Unnumbered eBGP carries both
# the leaves' addresses and the EVPN routes, by way of two spines.
#
#   faultline run examples/labs/evpn/evpn.clab.yml

name: evpn

topology:
  defaults:
    kind: linux

  groups:
    routers:
      image: frrouting/frr:v8.4.1
      binds:
        - daemons:/etc/frr/daemons
        - __clabNodeName__.conf:/etc/frr/frr.conf
      sysctls:
        # Hash by ports too, so that traffic between two addresses uses both spines.
        net.ipv4.fib_multipath_hash_policy: 1
    hosts:
      image: alpine:3

  nodes:
    spine1: {group: routers}
    spine2: {group: routers}
    leaf1:
      group: routers
      binds:
        - vtep.sh:/etc/vtep.sh
      exec:
        - sh /etc/vtep.sh 198.18.0.11
    leaf2:
      group: routers
      binds:
        - vtep.sh:/etc/vtep.sh
      exec:
        - sh /etc/vtep.sh 198.18.0.12
    host1:
      group: hosts
      exec:
        - ip address add 198.19.10.1/24 dev eth1
        - ip address add 2001:db8:10::1/64 dev eth1
    host2:
      group: hosts
      exec:
        - ip address add 198.19.10.2/24 dev eth1
        - ip address add 2001:db8:10::2/64 dev eth1

  links:
    - endpoints: ["spine1:eth1", "leaf1:eth1"]
    - endpoints: ["spine1:eth2", "leaf2:eth1"]
    - endpoints: ["spine2:eth1", "leaf1:eth2"]
    - endpoints: ["spine2:eth2", "leaf2:eth2"]
    - endpoints: ["leaf1:eth3", "host1:eth1"]
      mtu: 1500
    - endpoints: ["leaf2:eth3", "host2:eth1"]
      mtu: 1500
