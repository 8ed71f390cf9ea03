package load

import (
	"fmt"
	"math"
	"slices"

	"github.com/faultline-net/faultline/topologies"
)

// Scale returns g with its demands multiplied so that Shortest loads the busiest
// link to maxLoad, where 1 is a full link.
func Scale(g *topologies.Graph, maxLoad float64) (*topologies.Graph, error) {
	if !(maxLoad > 0) || math.IsInf(maxLoad, 0) {
		return nil, fmt.Errorf("maximum load %g: want a number above 0, where 1 is a full link", maxLoad)
	}
	if err := Require(g); err != nil {
		return nil, err
	}
	if err := Connected(g); err != nil {
		return nil, err
	}
	factor := maxLoad / (&Meter{capacity: Capacities(g)}).Max(Shortest(g, nil))
	demands := slices.Clone(g.Demands())
	for i := range demands {
		demands[i].Rate *= factor
	}
	return g.WithDemands(demands)
}

// Connected returns an error if g has a demand between routers that no path joins.
func Connected(g *topologies.Graph) error {
	component := g.Components(topologies.Damage{})
	for _, d := range g.Demands() {
		if d.Rate > 0 && component[d.Src] != component[d.Dst] {
			return fmt.Errorf("demand from %s to %s: no path joins them in %s (remove the demand, or keep one part of the network with --core)",
				g.RouterName(d.Src), g.RouterName(d.Dst), g.Name())
		}
	}
	return nil
}

// Check returns an error if no routing could fit g's demands into its capacities
// because they are not Connected, or are more than the links of one router, a
// bridge or the whole network can carry. Demands that pass may still not fit.
func Check(g *topologies.Graph) error {
	if err := Connected(g); err != nil {
		return err
	}
	capacity := Capacities(g)
	sent, received := make([]float64, g.NumRouters()), make([]float64, g.NumRouters())
	for _, d := range g.Demands() {
		sent[d.Src] += d.Rate
		received[d.Dst] += d.Rate
	}
	// The tightest limit is the one to name. The margin forgives rounding in Scale.
	worst, problem := 1+1e-9, ""
	limit := func(need, have float64, format, name string) {
		if need > worst*have {
			worst, problem = need/have, fmt.Sprintf(format, name, Rate(need), Rate(have))
		}
	}
	total := 0.0
	for r, router := range g.Routers() {
		have := 0.0
		for _, arc := range g.Out(topologies.RouterID(r)) {
			have += capacity[arc.ID]
		}
		total += have
		limit(sent[r], have, "router %s sends %s, but its links carry %s", router.Name)
		limit(received[r], have, "router %s receives %s, but its links carry %s", router.Name)
	}
	// Every routing puts the same traffic on a bridge, and none crosses fewer links.
	fewestHops := Shortest(g, slices.Repeat([]topologies.Cost{1}, len(capacity)))
	for _, b := range g.Blocks() {
		if l := b.Links[0]; len(b.Links) == 1 {
			limit(max(fewestHops[2*l], fewestHops[2*l+1]), capacity[2*l], "link %s is the only way for %s, but carries %s", g.LinkName(l))
		}
	}
	need := 0.0
	for _, bps := range fewestHops {
		need += bps
	}
	limit(need, total, "on their shortest paths in %s they take %s, but all links together carry %s", g.Name())
	if problem == "" {
		return nil
	}
	return Overload(problem)
}

// Overload returns the error for demands that no routing can fit, for the given reason.
func Overload(reason string) error {
	return fmt.Errorf("the demands cannot fit the capacities: %s (scale them down with --max-load, or raise the capacities)", reason)
}
