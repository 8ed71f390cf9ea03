format: 1
title: MPLS traffic engineering by flow deviation and by linear programming
source: >
  Karen E. Müller, "MPLS-based Recovery", master's thesis, University of Stellenbosch, 2003,
  sections 3.3, 4.4 and 5.3.
about: >
  The thesis does not publish its networks or its demands. These are networks of like size with
  equal links and gravity demands, so the trends can be compared and the values only roughly.

demands: gravity
sweeps:
  - name: methods
    topologies: [cost239, nsfnet, abilene]
    schemes: [spf, mpls-te, "mpls-te:nu=40,sigma=1", "mpls-te:method=lp"]
    max_load: 0.66
    fail: none
    seed: 1..5
  - name: recovery
    topologies: cost239
    schemes: [reconverge, "mpls-te:recovery=ksp|healing|bf"]
    max_load: 0.4..1.2..0.2
    fail: links
    seed: 1..5
  - name: paths
    topologies:
      20 routers: waxman:20,links=51,seed=1..3
      50 routers: waxman:50,links=101,seed=1..3
    schemes: mpls-te:recovery=bf,nu=1
    max_load: 0.9
    fail: none

plots:
  - name: busiest-link
    title: The busiest link with nothing failed
    where: {sweep: methods}
    measure: normal_load
    x: topology
    note: >
      With the thesis's usual penalty, flow deviation leaves light traffic on the fewest hops. A steep
      one brings it down to the linear programme.
  - name: penalty-against-programme
    title: Flow deviation with a steep penalty, against the linear programme
    where: {sweep: methods, scheme: "mpls-te:nu=40,sigma=1"}
    measure: normal_load
    relative_to: {scheme: "mpls-te:method=lp"}
    x: topology
    y_label: highest utilisation, relative to the programme's
    paper: 1
    paper_label: "the thesis: more or less the same (section 3.3.1)"
    note: >
      As in the thesis, a penalty can be chosen to match the programme. It needs ν=40 on its 10-router
      network too, but keeps σ at a tenth of the capacity. At this load no link comes near that wall, so
      σ is the whole capacity here.
  - name: after-a-failure
    title: The busiest link of COST239 after the worst link failure
    where: {sweep: recovery}
    measure: worst_load
    x: max_load
    x_label: utilisation of the busiest link on shortest paths
    y_label: highest utilisation
    note: >
      The best paths for each failure, B^F, give the lowest load, as in the thesis. The thesis finds
      healed paths a poor choice. Here they are close to the others, since Faultline adds new paths
      where healed ones cannot fit the demands.
  - name: paths
    title: Label-switched paths
    where: {sweep: paths}
    x: topology
    y_label: paths
    paper_label: the thesis's table 5.1, for links that fail in both directions
    series:
      - {name: working paths, measure: plan.working_paths, paper: {20 routers: 540, 50 routers: 3903}}
      - {name: recovery paths, measure: plan.recovery_paths, paper: {20 routers: 1204, 50 routers: 5272}}
    note: >
      Both counts are below the thesis's. Flow deviation splits a demand only as links fill, so they
      depend on the load, and the thesis's networks and demands are not these. Faultline's recovery
      paths also cover router failures, and the thesis's only links.
