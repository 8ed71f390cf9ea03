# Two routers that use the link types which some kernels lack.
name: link-types

topology:
  defaults:
    kind: linux

  groups:
    routers:
      binds: [daemons:/etc/frr/daemons, __clabNodeName__.conf:/etc/frr/frr.conf, links.sh:/links.sh]
      sysctls:
        # The probes' sockets are in no VRF.
        net.ipv4.udp_l3mdev_accept: 1

  nodes:
    r1: {group: routers, exec: [sh /links.sh 1]}
    r2: {group: routers, exec: [sh /links.sh 2]}
    host1:
      exec:
        - ip address add 198.18.1.2/24 dev eth1
        - ip route add 198.18.0.0/15 via 198.18.1.1
    host2:
      exec:
        - ip address add 198.18.2.2/24 dev eth1
        - ip route add 198.18.0.0/15 via 198.18.2.1

  links:
    - endpoints: ["r1:eth1", "r2:eth1"]
    - endpoints: ["r1:eth2", "r2:eth2"]
    - endpoints: ["r1:eth3", "host1:eth1"]
    - endpoints: ["r2:eth3", "host2:eth1"]
