# yaml-language-server: $schema=../scenario.schema.json
format: 1
name: a spine is drained and shut down
description: >
  spine1 tells its neighbours to prefer any other path (RFC 8326), and loses power three seconds later. Its ports keep
  their carrier, as they would behind a transport network.
lab: ../../examples/labs/fabric/fabric.clab.yml
probe_interval: 5ms
timeline:
  - at: 0s
    node: spine1
    run: vtysh -c configure -c 'router bgp' -c 'bgp graceful-shutdown'
    undo: vtysh -c configure -c 'router bgp' -c 'no bgp graceful-shutdown'
  - {at: 3s, fail: node:spine1, mode: silent}
expect:
  - {max_outage: 200ms}
