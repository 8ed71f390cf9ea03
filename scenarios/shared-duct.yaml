# yaml-language-server: $schema=scenario.schema.json
format: 1
name: two links in one duct
description: >
  On the map, London's links to Paris and to Brussels are separate. Both run through one duct, and a digger cuts it.
  A scheme that plans for single failures promises nothing here, so the routers also reconverge.
topology: cost239
schemes:
  - mrc:then=reconverge
groups:
  duct: [link:London:Paris, link:London:Brussels]
flows:
  - [London, Paris]
  - [London, Brussels]
  - [Paris, London]
  - [Brussels, London]
timeline:
  - {at: 0ms, fail: group:duct}
expect:
  - max_outage: 500ms
  - path: [London, Amsterdam, Brussels]
