name: swiss
provider: clab
defaults.device: frr
module: [ospf]
nodes:
  zurich:
    id: 7
  bern:
  basel:
links:
- zurich:
    ifname: swp1
  bern:
    ospf.cost: 20
  ospf.cost: 10
  bandwidth: 1000000
  tc.delay: 2ms
- group: west
  ospf: {cost: 5}
  members: [bern-basel, [basel, zurich]]
- basel
