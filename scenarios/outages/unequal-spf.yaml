# yaml-language-server: $schema=../scenario.schema.json
format: 1
name: unequal SPF delays
description: >
  r4 waits half a second before it computes routes, and the others not at all. When its link to r1 fails, r0 turns its
  packets for r1 towards r4, which goes on sending them back until it has caught up.
topology: ring:5
schemes:
  - frr-ospf:config=slow-r4.conf
files:
  slow-r4.conf: |
    {{if eq .Name "r4"}}
    router ospf
     timers throttle spf 500 500 500
    {{end}}
flows:
  - [r0, r1]
timeline:
  - {at: 0s, fail: link:r0:r1}
expect:
  - {loops: transient, max_outage: 3s}
