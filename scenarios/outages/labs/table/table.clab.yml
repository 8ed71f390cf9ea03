# An edge router learns 10,000 routes from its provider over two links, and prefers the first.
name: table

topology:
  defaults:
    kind: linux

  nodes:
    edge:
      binds: [daemons:/etc/frr/daemons, edge.conf:/etc/frr/frr.conf]
    provider:
      binds: [daemons:/etc/frr/daemons, provider.conf:/etc/frr/frr.conf, routes.sh:/routes.sh]
      exec: [sh /routes.sh]
    client:
      exec:
        - ip address add 198.18.1.2/24 dev eth1
        - ip route add 198.18.0.0/15 via 198.18.1.1

  links:
    - endpoints: ["edge:eth1", "provider:eth1"]
    - endpoints: ["edge:eth2", "provider:eth2"]
    - endpoints: ["edge:eth3", "client:eth1"]
