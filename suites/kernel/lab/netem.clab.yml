# Two hosts whose backup link the lab itself delays.
name: netem

topology:
  defaults:
    kind: linux
    sysctls:
      net.ipv4.conf.all.ignore_routes_with_linkdown: 1

  nodes:
    near:
      exec:
        - ip address add 198.18.0.1/32 dev lo
        - ip address add 198.19.1.1/24 dev eth1
        - ip address add 198.19.2.1/24 dev eth2
        - ip route add 198.18.0.2 via 198.19.1.2 metric 1
        - ip route add 198.18.0.2 via 198.19.2.2 metric 2
        - tc qdisc add dev eth2 root netem delay 200ms
    far:
      exec:
        - ip address add 198.18.0.2/32 dev lo
        - ip address add 198.19.1.2/24 dev eth1
        - ip address add 198.19.2.2/24 dev eth2
        - ip route add 198.18.0.1 via 198.19.1.1 metric 1
        - ip route add 198.18.0.1 via 198.19.2.1 metric 2
        - tc qdisc add dev eth2 root netem delay 200ms

  links:
    - endpoints: ["near:eth1", "far:eth1"]
    - endpoints: ["near:eth2", "far:eth2"]
