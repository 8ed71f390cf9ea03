name: swiss
topology:
  defaults: {kind: linux}
  groups:
    machine: {kind: host}
  nodes:
    zurich:
    bern: {image: "alpine:3"}
    basel:
    outside: {group: machine}
  links:
    - endpoints: ["zurich:eth1", "bern:eth1"]
      vars: {cost: 2.5, delay: 1.5ms}
    - type: veth
      endpoints: [{node: bern, interface: eth2}, {node: basel, interface: eth1}]
    - endpoints: ["basel:eth2", "outside:tap0"]
    - endpoints: ["basel:eth3", "macvlan:enp0s3"]
    - type: dummy
      endpoint: {node: basel, interface: eth4}
