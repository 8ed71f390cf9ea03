format: 1
title: Resilient routing layers against p-cycles, when two links fail
source: >
  Tarik Čičić, Amund Kvalbein, Audun Fosselie Hansen and Stein Gjessing, "Resilient Routing Layers
  and p-Cycles: Tradeoffs in Network Fault Tolerance", Simula Research Laboratory, sections III and IV.
about: >
  A trial takes a pair of routers, and fails two links of its shortest path that leave it
  connected. The graphs are Waxman's, with twice as many links as routers, and no ECMP. The paper
  has 100 graphs from BRITE at each size up to 1,024 routers, and up to 1,000 trials on each. This
  study has fewer of both, to finish in minutes.

topologies:
  - waxman:32,seed=1..100
  - waxman:64,seed=1..50
  - waxman:128,seed=1..20
schemes:
  - rrl:layers=nodes
  - p-cycles:size=small|large,exit=full|early
fail: path-pairs
sample: 200
ecmp: false

plots:
  - name: recovered
    title: Trials that recover
    measure: recovered
    x: routers
    log_x: true
    y_label: trials that recover
    paper_label: the paper's range over all sizes (section IV-B)
    series:
      - {name: RRL, where: {scheme: "rrl:*"}, paper: 0.93..0.96}
      - {name: "small cycles, full", where: {scheme: "*small,exit=full"}}
      - {name: "small cycles, early", where: {scheme: "*small,exit=early"}}
      - {name: "large cycles, full", where: {scheme: "*large,exit=full"}}
      - {name: "large cycles, early", where: {scheme: "*large,exit=early"}, paper: 0.90..0.93}
    note: >
      RRL recovers as much as in the paper, and about 12 points more than small cycles that are followed
      in full, where the paper has about 10.

      Leaving a cycle early departs from the paper. It gains small cycles 14 points, where the paper
      finds a minor effect, and lifts both sizes of cycle about 2 points above RRL. A packet that leaves
      early is often off the cycle before it reaches the second failure. The paper does not say which of
      several cycles a link uses, so its layouts cannot be copied; Faultline takes the cycle with the
      shortest way round.
  - name: rrl-over-small-cycles
    title: RRL's path length, relative to that of small cycles
    measure: hops
    where: {scheme: "rrl:*"}
    x: routers
    log_x: true
    y_label: RRL's hops over those of small cycles
    paper_label: "the paper: about 25% shorter (section V)"
    series:
      - {name: against full cycles, relative_to: {scheme: "p-cycles:size=small,exit=full"}, paper: 0.75}
      - {name: against leaving early, relative_to: {scheme: "p-cycles:size=small,exit=early"}}
    note: >
      RRL's paths are the shorter at every size, which is the paper's main result. Its figure of about
      25% is for small cycles, whose two exits it finds alike. Here they differ, and that figure lies
      between them. Each scheme's mean is over the trials that it recovers.
  - name: path-lengths
    title: Path lengths
    measure: hops
    x: routers
    log_x: true
    y_label: hops
    paper_label: the paper's table II
    series:
      - {name: RRL, where: {scheme: "rrl:*"}}
      - {name: "small cycles, full", where: {scheme: "*small,exit=full"}}
      - {name: "small cycles, early", where: {scheme: "*small,exit=early"}}
      - name: fewest hops left
        measure: hops_best
        where: {scheme: "rrl:*"}
        paper: {32: 3.71, 64: 4.24, 128: 4.81}
      - name: before the failure
        measure: hops_before
        where: {scheme: "rrl:*"}
        paper: {32: 2.73, 64: 3.14, 128: 3.60}
    note: >
      The paths before the failure match the paper's table II, so the graphs and trials are alike. The
      two baselines are over the trials that RRL recovers. The fewest hops left are about 5% under the
      paper's, which does not say how it draws the two links.
  - name: large-cycle-paths
    title: Path lengths on large cycles
    measure: hops
    x: routers
    y_label: hops
    series:
      - {name: "large cycles, full", where: {scheme: "*large,exit=full"}}
      - {name: "large cycles, early", where: {scheme: "*large,exit=early"}}
    note: >
      As in the paper, paths on large cycles grow almost in proportion to the network.
  - name: small-cycles
    title: The number of small cycles
    measure: plan.cycles
    where: {scheme: "*small,exit=full"}
    x: routers
    paper: {32: 23.97, 64: 44.85, 128: 85.21}
    paper_label: the paper's table I
    note: >
      Faultline needs 7 to 9% fewer. The paper does not say in which order it makes cycles; Faultline
      prefers a second link that is still unprotected.
  - name: large-cycles
    title: The number of large cycles, and of layers
    x: routers
    log_x: true
    y_label: cycles or layers
    paper_label: the paper's tables I and II
    series:
      - {name: large cycles, measure: plan.cycles, where: {scheme: "*large,exit=full"}, paper: {32: 3.38, 64: 4.95, 128: 7.35}}
      - {name: RRL's layers, measure: configurations, where: {scheme: "rrl:*"}, paper: {32: 4, 64: 4.01, 128: 4.01}}
  - name: cycle-lengths
    title: The length of a cycle
    measure: plan.cycle_length
    x: routers
    y_label: links
    paper_label: the paper's table I
    series:
      - {name: large cycles, where: {scheme: "*large,exit=full"}, paper: {32: 23.64, 64: 42.71, 128: 79}}
      - {name: small cycles, where: {scheme: "*small,exit=full"}, paper: {32: 4.36, 64: 4.82, 128: 5.37}}
