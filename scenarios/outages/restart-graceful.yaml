# yaml-language-server: $schema=../scenario.schema.json
format: 1
name: bgpd restarts gracefully
description: >
  r1's bgpd crashes and is started again two seconds later. With graceful restart, r1's kernel and r2 both keep the
  routes meanwhile, and no packet is lost. FRR helps a neighbour only once it has run for two minutes itself, so the
  run waits that long first.
lab: labs/pair/graceful.clab.yml
tcp:
  - [host1, host2]
timeline:
  - {at: 0s, fail: daemon:r1:bgpd, for: 2s}
expect:
  - {max_loss: 0}
