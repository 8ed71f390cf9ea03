# yaml-language-server: $schema=../scenario.schema.json
format: 1
name: 10,000 routes move
description: >
  The edge router loses its preferred link at once, and then has to move its routes to the other link one by one.
lab: labs/table/table.clab.yml
flows:
  - [client, 198.18.128.0/17]
timeline:
  - {at: 0s, fail: link:edge:provider}
expect:
  - {max_outage: 10s}
