# yaml-language-server: $schema=../scenario.schema.json
format: 1
name: an anycast server dies
description: >
  The server that answers 198.18.53.53 dies in silence. When its BGP session times out the other one answers, and
  resets the TCP connection that it knows nothing of.
lab: labs/anycast/anycast.clab.yml
flows:
  - [client, 198.18.53.53]
tcp:
  - [client, 198.18.53.53]
timeline:
  - {at: 0s, fail: node:east, mode: silent}
expect:
  - {dst: 198.18.53.53, max_outage: 5s, path: [client, edge, west]}
