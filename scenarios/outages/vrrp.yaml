# yaml-language-server: $schema=../scenario.schema.json
format: 1
name: a VRRP master dies
description: >
  The gateway that holds the shared addresses dies. The other takes them over after three missed advertisements.
lab: labs/vrrp/lab.conf
flows:
  - [pc, 198.18.1.1]
  - [pc, server]
tcp:
  - [pc, server]
timeline:
  - {at: 0s, fail: node:gw1}
expect:
  - {max_outage: 5s}
