# yaml-language-server: $schema=scenario.schema.json
format: 1
name: a one-way fibre cut
description: >
  One fibre of a pair breaks. Packets from Houston to Atlanta vanish, the other direction still works, and both ends
  keep carrier. Only BFD can tell, and it takes the link out of use both ways.
topology: nsfnet
schemes: [mrc]
mode: one-way
bfd: {interval: 20ms, multiplier: 3}
flows:
  - [Houston, Atlanta]
  - [Atlanta, Houston]
timeline:
  - {at: 0ms, fail: link:Houston:Atlanta}
expect:
  - {src: Houston, max_outage: 300ms, loops: none}
  # The working direction moves to its backup path too, and loses nothing.
  - {src: Atlanta, max_loss: 0}
