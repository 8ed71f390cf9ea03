format: 1
name: two cuts
description: A failing trial, as Faultline 0.0.0+gbc3ed9b met it.
schemes:
  - lfa
seed: 7
bfd: {interval: 20ms, multiplier: 4}
mode: silent
attempts: 12
flows: [{src: r0, dst: r1}, {src: r0, dst: r2}]
timeline:
  - at: 0s
    fail: link:r0:r1
  - at: 10ms
    fail: link:r2:r3
    mode: carrier
  - at: 30ms
    restore: link:r2:r3
max_outage: 300ms
expect:
  - src: r0
    max_reordered: 0
    loops: none
topology:
  format: 1
  name: "ring:4"
  routers:
    - {name: r0, x: 0, y: 1}
    - {name: r1, x: 1, y: 0.00000000000000006123233995736757}
    - {name: r2, x: 0.00000000000000012246467991473515, y: -1}
    - {name: r3, x: -1, y: -0.00000000000000018369701987210272}
  links:
    - {a: r0, b: r1, delay: 1ms}
    - {a: r1, b: r2, delay: 1ms}
    - {a: r2, b: r3, delay: 1ms}
    - {a: r3, b: r0, delay: 1ms}
