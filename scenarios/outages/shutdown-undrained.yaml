# yaml-language-server: $schema=../scenario.schema.json
format: 1
name: a spine is shut down
description: The same loss of power with no drain. The leaves go on using spine1 until their hold timers run out.
lab: ../../examples/labs/fabric/fabric.clab.yml
probe_interval: 5ms
timeline:
  - {at: 0s, fail: node:spine1, mode: silent}
expect:
  - {max_outage: 5s}
