format: 1
title: Path lengths and link loads under SS_LINK and SS_NODE
source: >
  Kang Xi and H. Jonathan Chao, "IP Fast Rerouting for Single-Link/Node Failure Recovery", New York
  State Center for Advanced Technology in Telecommunications, April 2006, section VI.
about: >
  SS_LINK meets every link failure and SS_NODE every router failure, beside routes that are
  recalculated. Every pair of routers sends 1 Mbit/s along one path of fewest hops.

  The paper gives its results only as plots, and its text has no values to draw here. Each note
  says what the text claims, and whether that holds.

ecmp: false
demands: uniform
links: {rate: 20Mbit}
sweeps:
  - {name: links, fail: links, schemes: [ss-link, reconverge], topologies: [cost239, nsfnet], seed: 1..20}
  - {name: routers, fail: nodes, schemes: [ss-node, reconverge], topologies: [cost239, nsfnet], seed: 1..20}
  - name: random
    topologies: waxman:50,links=100..350..50,seed=1..3
    schemes: [ss-link, reconverge]
    fail: links
    links: {rate: 1Gbit}
  - {name: ring, topologies: ring:8|12|16|24, schemes: [ss-link, reconverge], fail: links, links: {rate: 1Gbit}}

plots:
  - name: cost239-lengths
    title: Lengths of the affected paths on COST239
    where: {topology: cost239, scheme: "ss-*"}
    y_label: share of the affected paths
    series: &lengths
      - {name: "link fails, SS_LINK", measure: lengths, where: {fail: links}}
      - {name: "link fails, recalculated", measure: lengths_best, where: {fail: links}}
      - {name: "router fails, SS_NODE", measure: lengths, where: {fail: nodes}}
      - {name: "router fails, recalculated", measure: lengths_best, where: {fail: nodes}}
    note: >
      The paper finds the lengths comparable, with a small share of longer paths than after
      recalculation. That holds. Its plots count all paths, and these only the affected ones, which
      shows the difference more. Each seed breaks the ties between shortest paths in another way.
  - name: nsfnet-lengths
    title: Lengths of the affected paths on NSFNET
    where: {topology: nsfnet, scheme: "ss-*"}
    y_label: share of the affected paths
    series: *lengths
    note: >
      As the paper says, NSFNET has more long paths than COST239, since it has fewer links.
  - name: mean-lengths
    title: Mean length of an affected path
    where: {sweep: [links, routers], scheme: "ss-*"}
    x: topology
    y_label: hops
    series:
      - {name: "link fails, SS_LINK", measure: hops, where: {fail: links}}
      - {name: "link fails, best local repair", measure: hops_local, where: {fail: links}}
      - {name: "link fails, recalculated", measure: hops_best, where: {fail: links}}
      - {name: "router fails, SS_NODE", measure: hops, where: {fail: nodes}}
      - {name: "router fails, best local repair", measure: hops_local, where: {fail: nodes}}
      - {name: "router fails, recalculated", measure: hops_best, where: {fail: nodes}}
    note: >
      Most of the extra length is the price of any local repair: both schemes are within 4% of the best
      one.
  - name: link-loads
    title: The load on each link of COST239, over all link failures
    where: {topology: cost239, fail: links}
    y_label: load, as a share of 20 Mbit/s
    series:
      - {name: "worst, SS_LINK", measure: link_worst_load, where: {scheme: ss-link}}
      - {name: "worst, recalculated", measure: link_worst_load, where: {scheme: reconverge}}
      - {name: "mean, SS_LINK", measure: link_mean_load, where: {scheme: ss-link}}
      - {name: "mean, recalculated", measure: link_mean_load, where: {scheme: reconverge}}
    note: >
      The paper finds the mean loads alike, and the worst loads often higher than after recalculation.
      Both hold.
  - name: volume
    title: Traffic after a link failure, on random graphs of 50 routers
    measure: volume
    relative_to: {scheme: reconverge}
    where: {sweep: random, scheme: ss-link}
    x: links
    y_label: traffic on all links, relative to recalculation
    note: >
      The paper finds almost the same volume as after recalculation, at any degree from 4 to 14. That
      holds, to within 1%.
  - name: ring-volume
    title: Traffic after a link failure, on rings
    measure: volume
    relative_to: {scheme: reconverge}
    where: {sweep: ring, scheme: ss-link}
    x: routers
    y_label: traffic on all links, relative to recalculation
    note: >
      As the paper says, rings cost much more, since packets travel to the failure and back.
  - name: dead-router-volume
    title: Traffic after a router failure, with the packets for the dead router
    measure: volume
    relative_to: {scheme: reconverge}
    where: {scheme: ss-node}
    x: topology
    y_label: traffic on all links, relative to recalculation
    note: >
      This departs from the paper, which finds the difference acceptable for router failures too. It is
      silent on packets for the dead router itself. Faultline keeps sending them, and under SS_NODE they
      loop among its neighbours until their TTL of 64 runs out.
