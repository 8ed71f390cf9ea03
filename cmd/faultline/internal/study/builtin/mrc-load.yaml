format: 1
title: Link loads under MRC, with and without load balancing
source: Amund Kvalbein, "Fast network recovery", doctoral dissertation, University of Oslo, 2007, sections 5.5.4 and 6.3.
about: >
  Each link of COST239 fails in turn. As in the thesis, the link weights are tuned to the demands,
  and the demands are then scaled so that the busiest link is two thirds full. The thesis has one
  traffic matrix, which it does not publish. Here each seed draws a gravity matrix.

topologies: cost239
demands: gravity
tuned_load: 0.66
seed: 1..8
fail: links
schemes: ["mrc:configs=5", "mrc:configs=5,balance=load", reconverge]
sweeps:
  - name: planned
  - name: varied
    test_demands: vary:0.5

plots:
  - name: worst-load
    title: The busiest link after the worst link failure
    where: {sweep: planned}
    measure: worst_load
    y_label: highest utilisation
    paper: {"mrc:configs=5": 1.18, "mrc:configs=5,balance=load": 0.91, reconverge: 1.03}
    paper_label: the thesis, with its one matrix
    note: >
      The means are in the thesis's order, and each of its values lies within the confidence interval.
  - name: against-reconvergence
    title: The busiest link, relative to reconvergence on the same matrix
    where: {sweep: planned, scheme: "mrc:*"}
    measure: worst_load
    relative_to: {scheme: reconverge}
    y_label: highest utilisation, relative to reconvergence
    paper: {"mrc:configs=5": 1.146, "mrc:configs=5,balance=load": 0.883}
    paper_label: the thesis (118 and 91 over 103)
    note: >
      Balancing beats reconvergence by about as much as in the thesis. Plain MRC departs from it: it is
      no worse than reconvergence on average, where the thesis's one matrix makes it 15% worse. The next
      plot shows that single matrices vary by that much.
  - name: by-matrix
    title: The busiest link, matrix by matrix
    where: {sweep: planned}
    measure: worst_load
    x: seed
    x_label: seed of the matrix
    y_label: highest utilisation
    note: >
      The thesis's whole order, with plain MRC above reconvergence above balanced MRC, holds on fewer
      than half of the matrices. Balanced MRC is the lowest on most. It cannot move traffic that ECMP
      shifts to another equal-cost port, which is never tagged.
  - name: each-link
    title: Each link's highest load over all failures, for the first matrix
    where: {sweep: planned, seed: 1}
    y_label: utilisation
    series:
      - {name: MRC, measure: link_worst_load, where: {scheme: "mrc:configs=5"}}
      - {name: load-aware MRC, measure: link_worst_load, where: {scheme: "*balance=load"}}
      - {name: reconvergence, measure: link_worst_load, where: {scheme: reconverge}}
      - {name: nothing failed, measure: link_normal_load, where: {scheme: reconverge}}
    note: >
      This corresponds to the thesis's figures 5.8 and 6.5. Each link may have its worst load under
      another failure.
  - name: another-matrix
    title: Planned for one matrix, and tested on another
    measure: worst_load
    y_label: highest utilisation after the worst link failure
    series:
      - {name: the planned demands, where: {sweep: planned}}
      - {name: each demand off by up to 50%, where: {sweep: varied}}
    note: >
      The thesis does not try this. The weights and configurations are planned for the matrix, and then
      each demand is multiplied by a random factor from 0.5 to 1.5. Every scheme's worst load rises, and
      balancing keeps its lead.
