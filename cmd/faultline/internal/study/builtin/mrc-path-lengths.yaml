format: 1
title: The lengths of MRC's backup paths
source: Amund Kvalbein, "Fast network recovery", doctoral dissertation, University of Oslo, 2007, section 5.5.3.
about: >
  Each router of 100 Waxman graphs with 32 routers and 64 links fails in turn, and each path
  through it is repaired. The best local repair follows the old path as far as the failure, and
  then takes the fewest hops. Reconvergence takes the fewest hops from the source.

topologies: waxman:32,links=64,seed=1..100
schemes: mrc:configs=3..8
fail: nodes
ecmp: false

plots:
  - name: distribution
    title: Path lengths after a router fails
    where: {scheme: "mrc:configs=5"}
    y_label: share of the affected paths
    series:
      - {name: before the failure, measure: lengths_before}
      - {name: reconvergence, measure: lengths_best}
      - {name: best local repair, measure: lengths_local}
      - {name: MRC with 5 configurations, measure: lengths}
    note: >
      As in the thesis's figure 5.6, MRC's paths are close to the best local repair, and both are a
      little longer than after reconvergence. The thesis's text gives none of that figure's values.
  - name: mean-length
    title: Mean path length by the number of configurations
    x: configs
    x_label: backup configurations
    y_label: hops
    series:
      - {name: MRC, measure: hops}
      - {name: best local repair, measure: hops_local}
      - {name: reconvergence, measure: hops_best}
    note: >
      As in the thesis's figure 5.7, more configurations give shorter paths. The thesis keeps the 75
      graphs that 3 configurations cover. Here a graph that they do not cover is left out only at 3.
  - name: over-best-local
    title: How much longer than the best local repair
    measure: hops_over_local
    x: configs
    x_label: backup configurations
    y_label: mean extra hops
    paper: {5: 0..2}
    paper_label: "the thesis: typically 0 to 2 hops (section 5.6)"
    note: >
      The mean lies within the range that the thesis gives for single paths.
