# Two sites, joined by one eBGP session with BFD at 3 x 100 ms.
name: plain

topology:
  defaults:
    kind: linux

  nodes:
    r1:
      binds: [daemons:/etc/frr/daemons, plain-r1.conf:/etc/frr/frr.conf]
    r2:
      binds: [daemons:/etc/frr/daemons, plain-r2.conf:/etc/frr/frr.conf]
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
    - endpoints: ["r1:eth2", "host1:eth1"]
    - endpoints: ["r2:eth2", "host2:eth1"]
