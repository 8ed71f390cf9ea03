format: 1
title: Three ways to count what RRL survives of two link failures
source: Amund Kvalbein, "Fast network recovery", doctoral dissertation, University of Oslo, 2007, section 4.4.4.

topologies: waxman:32,links=64|96,seed=1..5
schemes: rrl:layers=minimum|rich|sparse|nodes
ecmp: false
sweeps:
  - {name: both, fail: path-pairs, sample: 200}
  - {name: either, fail: link-pairs, topologies: "waxman:32,links=64,seed=1..2"}

plots:
  - name: one-layer
    title: Pairs of links that one layer leaves out together
    measure: plan.link_pairs_in_one_layer
    x: layers
    y_label: share of the pairs
    paper_label: the thesis's table 4.2
    series:
      - {name: 64 links, where: {sweep: both, topology.links: 64}, paper: {sparse: 0.860}}
      - {name: 96 links, where: {sweep: both, topology.links: 96}, paper: {sparse: 0.995}}
  - name: flows
    title: Flows that recover, with 64 links
    measure: recovered
    where: {topology.links: 64}
    x: layers
    series:
      - {name: flows that cross both, where: {sweep: both}}
      - {name: flows that cross either, where: {sweep: either}}
