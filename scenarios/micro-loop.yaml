# yaml-language-server: $schema=scenario.schema.json
format: 1
name: a micro-loop
description: >
  When its link to r1 fails, r0 converges first and turns its packets for r1 towards r4. The news reaches r4 30 ms
  later, and until then r4 sends them back.
topology: ring:5
schemes:
  - reconverge:flood=30ms
flows:
  - [r0, r1]
timeline:
  - {at: 0ms, fail: link:r0:r1}
expect:
  - {loops: transient, max_outage: 500ms, path: [r0, r4, r3, r2, r1]}
