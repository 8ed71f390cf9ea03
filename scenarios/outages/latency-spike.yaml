# yaml-language-server: $schema=../scenario.schema.json
format: 1
name: a latency spike
description: >
  For a second, the only link between two sites delays every frame by 400 ms. It loses none, but BFD allows a gap of
  only 300 ms, and takes the BGP session down with it.
lab: labs/pair/plain.clab.yml
timeline:
  - {at: 0s, set: link:r1:r2, delay: 400ms, for: 1s}
expect:
  - {max_outage: 15s}
