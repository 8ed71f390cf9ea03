# yaml-language-server: $schema=scenario.schema.json
format: 1
name: a failure during another's repair
description: >
  The link from Chicago to Indianapolis fails, and the routers begin to reconverge. Before they have finished, Atlanta
  goes down, which was on the path that they were about to use. The link comes back later, and Atlanta does not.
topology: abilene
schemes:
  - reconverge:spf=50ms
flows:
  - [Chicago, Houston]
  - [Indianapolis, Houston]
timeline:
  - {at: 0ms, fail: link:Chicago:Indianapolis}
  - {at: 30ms, fail: node:Atlanta}
  - {at: 200ms, restore: link:Chicago:Indianapolis}
expect:
  - max_outage: 1s
  - path: [Chicago, Indianapolis, KansasCity, Houston]
