format: 1
title: What keeping packets in order costs a Resilient Packet Ring
source: Amund Kvalbein, "Fast network recovery", doctoral dissertation, University of Oslo, 2007, section 3.5.2.
about: >
  One link fails in a ring of 64 routers, as in the thesis. A link takes 0.2 ms, and the ring reacts
  after 3 ms, the thesis's detection time. Each seed draws 64 flows at random. This study sends real
  packets through a lab, so it needs Linux and a machine that is otherwise idle.

measured: true
topologies: ring:64
links: {delay: 200us}
schemes: rpr:order=strict|automatic|receiver|selective,holdoff=3ms
fail: link:r30:r31
timed: all
sample: 64
seed: 1..3

plots:
  - name: loss
    title: Traffic lost, relative to the standard's strict order
    measure: lost_time
    relative_to: {scheme.order: strict}
    x: order
    y_label: traffic lost, relative to order=strict
    paper: {automatic: 0.4, receiver: 0.1..0.2, selective: 0.1..0.2}
    paper_label: the thesis
    note: >
      The thesis simulates stations that react in no time, and counts the packets of self-similar
      traffic. These are agents that share this machine's cores, and evenly spaced probes. The time that
      64 agents take to pass on the message and change their tables is added to every outage, and under
      strict and automatic order to every flow's. On a machine with few cores automatic therefore saves
      less than in the thesis.
  - name: outage
    title: The outage of a flow that crossed the link
    x: order
    y_label: ms
    series:
      - {name: median, measure: outage_median}
      - {name: longest, measure: outage_max}
  - name: reordered
    title: Probes that arrive out of order
    measure: reordered
    statistic: max
    x: order
    paper: 0
    paper_label: the thesis
    note: >
      All four methods must keep every packet in order.
