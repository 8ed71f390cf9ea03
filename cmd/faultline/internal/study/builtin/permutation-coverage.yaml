format: 1
title: How many pairs permutation routing protects, and on how long paths
source: >
  Hung Quoc Vo, "Permutation Based Routing for Increased Robustness in IP Networks", doctoral
  dissertation, University of Oslo, 2013, sections 4.5, 5.5 and 6.4.
needs: >
  These are the six Rocketfuel maps with inferred weights (Spring, Mahajan, Wetherall and Anderson),
  as 1221/weights.intra and so on. They are in weights-dist.tar.gz, from
  research.cs.washington.edu/networking/rocketfuel.
about: >
  Each network is the largest biconnected component of a map, with the map's own weights. Vo tuned
  the weights to a traffic matrix, which moves the figures of the schemes that keep shortest paths,
  and the thesis's AS1755 and AS3257 have two more routers each.

topologies:
  AS1221: 1221/weights.intra
  AS3967: 3967/weights.intra
  AS1755: 1755/weights.intra
  AS3257: 3257/weights.intra
  AS6461: 6461/weights.intra
  AS1239: 1239/weights.intra
core: true
fail: none
sweeps:
  - {name: coverage, schemes: [anhor, anhor-sp, jnhor, jnhor-sp, ainhor]}
  - {name: efficiency, schemes: "anhor:k=2..4"}
  - {name: lengths, schemes: "ainhor:k=1..3"}
  - name: recovery
    topologies: {AS1221: 1221/weights.intra}
    schemes: [anhor, "anhor:protect=node", anhor-sp, jnhor, "jnhor:protect=node", jnhor-sp, ainhor]
    fail: [links, nodes]

plots:
  - name: two-next-hops
    title: Pairs with two or more next hops
    where: {sweep: coverage}
    measure: two_next_hops
    x: topology
    y_label: share of the pairs or, for ainhor, of the primary interfaces
    paper_label: the thesis (sections 5.5.2 and 6.4.2)
    series:
      - {name: anhor, where: {scheme: anhor}, paper: {AS1221: 0.79}}
      - {name: anhor-sp, where: {scheme: anhor-sp}, paper: {AS3967: 0.66}}
      - {name: jnhor, where: {scheme: jnhor}, paper: {AS1221: 0.95}}
      - {name: jnhor-sp, where: {scheme: jnhor-sp}, paper: {AS3967: 0.76}}
      - name: ainhor
        where: {scheme: ainhor}
        paper: {AS1221: 0.97..1, AS3967: 0.97..1, AS1755: 0.97..1, AS3257: 1, AS6461: 1, AS1239: 0.97..1}
  - name: routing-efficiency
    title: Routing efficiency of ANHOR with at most K next hops
    measure: routing_efficiency
    x: topology
    paper_label: the thesis's table 4.2
    series:
      - name: K=2
        where: {scheme: "anhor:k=2"}
        paper: {AS1221: 0.94, AS1755: 0.90, AS3967: 0.95, AS3257: 0.81, AS6461: 0.81, AS1239: 0.60}
      - name: K=3
        where: {scheme: "anhor:k=3"}
        paper: {AS1221: 0.98, AS1755: 0.99, AS3967: 1, AS3257: 0.95, AS6461: 0.95, AS1239: 0.80}
      - name: K=4
        where: {scheme: "anhor:k=4"}
        paper: {AS1221: 1, AS1755: 1, AS3967: 1, AS3257: 0.99, AS6461: 0.99, AS1239: 0.92}
  - name: worst-paths
    title: AiNHOR's longest paths, if every router may take any of K next hops
    measure: worst_hops
    relative_to: {scheme: "ainhor:k=1"}
    x: topology
    y_label: mean longest path, relative to the shortest path
    paper_label: the thesis (section 6.4.3)
    series: &growth
      - {name: K=2, where: {scheme: "ainhor:k=2"}, paper: {AS1239: 1.075, AS6461: 1.4}}
      - {name: K=3, where: {scheme: "ainhor:k=3"}, paper: {AS6461: 2}}
  - name: worst-first-hop
    title: AiNHOR's longest paths, if only the source may take any of K next hops
    measure: worst_first_hop
    relative_to: {scheme: "ainhor:k=1"}
    x: topology
    y_label: mean longest path, relative to the shortest path
    paper_label: the thesis (section 6.4.3)
    series: *growth
  - name: recovery
    title: Affected flows that recover on AS1221
    where: {sweep: recovery}
    measure: recovered
    series:
      - {name: a link fails, where: {fail: links}}
      - {name: a router fails, where: {fail: nodes}}
  - name: normal-stretch
    title: The price with nothing failed
    where: {sweep: coverage}
    measure: normal_stretch
    x: topology
    y_label: mean cost of a path over the shortest
