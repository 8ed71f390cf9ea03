# yaml-language-server: $schema=../scenario.schema.json
format: 1
name: bgpd restarts
description: >
  The same crash without graceful restart. The routes go with the daemon, and come back only with the new session.
lab: labs/pair/plain.clab.yml
tcp:
  - [host1, host2]
timeline:
  - {at: 0s, fail: daemon:r1:bgpd, for: 2s}
expect:
  - {max_outage: 15s}
