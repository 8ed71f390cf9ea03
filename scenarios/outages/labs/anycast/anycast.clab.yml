# Two servers announce 198.18.53.53 by BGP, and the edge router prefers east.
name: anycast

topology:
  defaults:
    kind: linux

  nodes:
    edge:
      binds: [daemons:/etc/frr/daemons, edge.conf:/etc/frr/frr.conf]
    east:
      binds: [daemons:/etc/frr/daemons, east.conf:/etc/frr/frr.conf]
    west:
      binds: [daemons:/etc/frr/daemons, west.conf:/etc/frr/frr.conf]
    client:
      exec:
        - ip address add 198.18.1.2/24 dev eth1
        - ip route add 198.18.0.0/15 via 198.18.1.1

  links:
    - endpoints: ["edge:eth1", "east:eth1"]
    - endpoints: ["edge:eth2", "west:eth1"]
    - endpoints: ["edge:eth3", "client:eth1"]
