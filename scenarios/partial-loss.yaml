# yaml-language-server: $schema=scenario.schema.json
format: 1
name: partial loss
description: >
  A dirty connector loses a tenth of the packets between the core routers. BFD almost never misses eight in a row,
  so the link stays in use and the flow over it bleeds for as long as the fault lasts. No single gap is long: compare
  the lost probes with the outage.
topology:
  name: two-sites
  links:
    - [edge1, core1]
    - [core1, core2]
    - [core2, edge2]
    - {a: edge1, b: spare, weight: 5}
    - {a: spare, b: edge2, weight: 5}
schemes: [lfa]
bfd: {interval: 20ms, multiplier: 8}
probe_interval: 1ms
flows:
  - [edge1, edge2]
  - [edge1, spare]
timeline:
  - {at: 0ms, fail: link:core1:core2, loss: 10%, for: 400ms}
expect:
  - {dst: edge2, max_loss: 120, max_outage: 100ms, loops: none}
  - path: [edge1, core1, core2, edge2]
  - {dst: spare, max_loss: 0}
