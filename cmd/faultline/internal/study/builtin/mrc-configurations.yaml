format: 1
title: How many backup configurations MRC needs
source: Amund Kvalbein, "Fast network recovery", doctoral dissertation, University of Oslo, 2007, section 5.5.2.
about: >
  The fewest configurations that isolate every link and router, on random graphs with unit
  weights. A name such as wax-2-16 is the thesis's: Waxman's model, 2 links a router, 16 routers.
  The thesis has 100 graphs of each kind from the BRITE generator. These come from Faultline's
  generators, and there are fewer of the large ones.

fail: none
schemes: mrc
sweeps:
  - name: random
    topologies:
      wax-2-16: waxman:16,links=32,seed=1..100
      wax-2-32: waxman:32,links=64,seed=1..100
      wax-2-128: waxman:128,links=256,seed=1..30
      wax-2-512: waxman:512,links=1024,seed=1..3
      wax-3-16: waxman:16,links=48,seed=1..100
      wax-3-32: waxman:32,links=96,seed=1..100
      wax-3-128: waxman:128,links=384,seed=1..30
      wax-3-512: waxman:512,links=1536,seed=1..3
      glp-1.8-32: glp:32,seed=1..100
      glp-1.8-128: glp:128,seed=1..30
    core: true
  - name: named
    topologies: [cost239, nsfnet, abilene, ring:8]
  - name: given
    topologies: waxman:32,links=64,seed=1..100
    schemes: mrc:configs=2..6

plots:
  - name: random-graphs
    title: Configurations on random graphs
    where: {sweep: random}
    measure: configurations
    x: topology
    y_label: backup configurations
    paper_label: "the thesis, for all kinds together: typically 3 or 4, and at most 6"
    series:
      - {name: mean, paper: 3..4}
      - {name: most, statistic: max, paper: 6}
    note: >
      As in the thesis, a few configurations are enough at any size, and denser graphs need fewer.
      Faultline needs fewer than the thesis, which runs algorithm 5.1 where Faultline tries it with 16
      orders of the routers. A GLP graph is cut down to its largest biconnected component.
  - name: named-networks
    title: Configurations on known networks
    where: {sweep: named}
    measure: configurations
    x: topology
    y_label: backup configurations
    paper: {cost239: 3, "ring:8": 8}
    paper_label: the thesis
    note: >
      The thesis's table 5.2 has 3 for COST239. Trying several orders of the routers finds 2. A ring
      needs one for each router.
  - name: enough
    title: Graphs of 32 routers and 64 links that N configurations cover
    where: {sweep: given}
    measure: fits
    x: configs
    x_label: backup configurations
    y_label: graphs covered
    paper: {3: 0.75, 6: 1}
    paper_label: the thesis (sections 5.5.2 and 5.5.3)
    note: >
      More graphs are covered by 3 than the thesis's 75 of 100, again because several orders are tried.
      The runs that were refused are those with too few configurations, which is what this plot counts.
