# A dual-stack fabric: unnumbered eBGP between two spines and three leaves, with a host
# on each leaf.
#
#   faultline run examples/labs/fabric/fabric.clab.yml

name: fabric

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
    leaf1: {group: routers}
    leaf2: {group: routers}
    leaf3: {group: routers}
    host1:
      group: hosts
      exec:
        - ip address add 198.18.1.2/24 dev eth1
        - ip address add 2001:db8:1::2/64 dev eth1
        - ip route add 198.18.0.0/15 via 198.18.1.1
        - ip -6 route add 2001:db8::/32 via 2001:db8:1::1
    host2:
      group: hosts
      exec:
        - ip address add 198.18.2.2/24 dev eth1
        - ip address add 2001:db8:2::2/64 dev eth1
        - ip route add 198.18.0.0/15 via 198.18.2.1
        - ip -6 route add 2001:db8::/32 via 2001:db8:2::1
    host3:
      group: hosts
      exec:
        - ip address add 198.18.3.2/24 dev eth1
        - ip address add 2001:db8:3::2/64 dev eth1
        - ip route add 198.18.0.0/15 via 198.18.3.1
        - ip -6 route add 2001:db8::/32 via 2001:db8:3::1

  links:
    - endpoints: ["spine1:eth1", "leaf1:eth1"]
    - endpoints: ["spine1:eth2", "leaf2:eth1"]
    - endpoints: ["spine1:eth3", "leaf3:eth1"]
    - endpoints: ["spine2:eth1", "leaf1:eth2"]
    - endpoints: ["spine2:eth2", "leaf2:eth2"]
    - endpoints: ["spine2:eth3", "leaf3:eth2"]
    - endpoints: ["leaf1:eth3", "host1:eth1"]
    - endpoints: ["leaf2:eth3", "host2:eth1"]
    - endpoints: ["leaf3:eth3", "host3:eth1"]
