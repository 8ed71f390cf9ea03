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
    note: >
      The values that the thesis gives in its text reproduce to within 3 points. It has the others only
      in plots.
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
    note: >
      These are within 2 points of the thesis at K=3 and K=4, and within about 4 at K=2 but for AS6461.
      Its 81% there cannot be reached: 128 routers with two next hops each use at most 71% of 363 links.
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
    note: >
      This departs from the thesis, which has the mean longest path growing by 7.5 to 40% at K=2, and by
      at most 100% at K=3. The measure here is the thesis's own definition in section 4.5.2: the worst
      next hop is taken at the source and at every router after it. AiNHOR gives nearly every interface
      a second next hop, so such a path can turn aside again and again, and is 4 to 8 times as long at
      K=2. Only many failures at once would send a packet along it.
  - name: worst-first-hop
    title: AiNHOR's longest paths, if only the source may take any of K next hops
    measure: worst_first_hop
    relative_to: {scheme: "ainhor:k=1"}
    x: topology
    y_label: mean longest path, relative to the shortest path
    paper_label: the thesis (section 6.4.3)
    series: *growth
    note: >
      If only the source takes its worst next hop, and every later router its best, paths grow by 19 to
      54% at K=2 and by 27 to 78% at K=3. That is the size of the thesis's figures, so it probably
      measured something like this and not its definition. The text does not settle it, and the networks
      do not rank as they do there.
  - name: recovery
    title: Affected flows that recover on AS1221
    where: {sweep: recovery}
    measure: recovered
    series:
      - {name: a link fails, where: {fail: links}}
      - {name: a router fails, where: {fail: nodes}}
    note: >
      The thesis does not measure this. A flow needs a second next hop at the router where the failure
      is, and the routers that lack one carry more than their share of the flows.
  - name: normal-stretch
    title: The price with nothing failed
    where: {sweep: coverage}
    measure: normal_stretch
    x: topology
    y_label: mean cost of a path over the shortest
    note: >
      The schemes that need not keep shortest paths pay for their coverage even with nothing failed.
