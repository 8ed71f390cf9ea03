format: 1
title: Augmented base routing, by how it splits and reroutes traffic
source: >
  Hung Quoc Vo, "Permutation Based Routing for Increased Robustness in IP Networks", doctoral
  dissertation, University of Oslo, 2013, section 7.3.
about: >
  The thesis does not publish its networks or its demands. This is COST239, with equal links, gravity
  demands and tuned weights.

topologies: cost239
seed: 1..4
demands: gravity
tuned_load: 0.5
schemes: ["abr:reroute=s1|s2|s3|s4", "abr:scheme=r2,split=m1|m2|m3|m4"]
fail: links

plots:
  - name: splitting
    title: Splitting, with nothing failed
    measure: normal_cost
    where: {scheme: ["abr:reroute=s1", "abr:scheme=r2*"]}
  - name: rerouting
    title: Rerouting, over all link failures
    measure: mean_cost
    relative_to: {scheme.reroute: s1}
    where: {scheme: "abr:reroute=*"}
