format: 1
title: Multi-topology balancing against tuned weights, as the demands change
source: Amund Kvalbein, "Fast network recovery", doctoral dissertation, University of Oslo, 2007, section 7.5.

topologies: [cost239, nsfnet, abilene]
demands: gravity
max_load: 0.66
test_demands: vary:0|0.5
seed: 1..8
fail: none
sweeps:
  - {name: given weights, schemes: [spf, mt-global]}
  - {name: tuned weights, schemes: spf, optimize_weights: true}

plots:
  - name: planned
    title: On the demands that were planned for
    measure: normal_load
    where: {test_demands: "vary:0"}
    x: topology
    series: &methods
      - {name: spf, where: {sweep: given weights, scheme: spf}}
      - {name: mt-global, where: {scheme: mt-global}}
      - {name: tuned weights, where: {sweep: tuned weights}}
  - name: cost
    title: The cost of the demands that were planned for
    measure: normal_cost
    where: {test_demands: "vary:0"}
    x: topology
    series: *methods
  - name: varied
    title: With each demand off by up to 50%
    measure: normal_load
    where: {test_demands: "vary:0.5"}
    x: topology
    series: *methods
