# yaml-language-server: $schema=scenario.schema.json
format: 1
name: a flapping link
description: >
  A bad connector takes the link from Denver to Kansas City down and up four times. The local repair follows each
  change, nothing loops, and the flows end on the path that they began on.
topology: abilene
schemes: [mrc]
flows:
  - [Seattle, Indianapolis]
  - [Indianapolis, Seattle]
timeline:
  - {at: 0ms, flap: link:Denver:KansasCity, down: 60ms, up: 60ms, times: 4}
expect:
  - {max_outage: 50ms, loops: none}
  - path: [Seattle, Denver, KansasCity, Indianapolis]
