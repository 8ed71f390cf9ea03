# yaml-language-server: $schema=../scenario.schema.json
format: 1
description: >
  With the kernel's nexthop objects, FRR 8.4's zebra can lose routes for good after a link flaps, and logs "Nexthop id
  does not exist" (FRRouting/frr#14481). The trial then has an "unhealed" violation with that router's routes and log,
  and the run exits 1. With nexthop-objects=false, or an FRR that is mended, it holds.
topology: nsfnet
schemes:
  - frr-ospf:nexthop-objects=true,recovery=5s
fail:
  - link:AnnArbor:Ithaca
  - link:AnnArbor:Princeton
  - link:AnnArbor:SaltLakeCity
  - link:Atlanta:Houston
  - link:Atlanta:Pittsburgh
  - link:Boulder:Houston
