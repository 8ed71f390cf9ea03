// Package scope says which flows a run is about.
package scope

import (
	"cmp"
	"slices"

	"github.com/faultline-net/faultline/topologies"
)

// Flow is an ordered pair of routers.
type Flow struct{ Src, Dst topologies.RouterID }

// All lists the pairs that the intact network connects, by destination.
func All(g *topologies.Graph) []Flow {
	var flows []Flow
	component := g.Components(topologies.Damage{})
	for dst := range topologies.RouterID(g.NumRouters()) {
		for src := range topologies.RouterID(g.NumRouters()) {
			if src != dst && component[src] == component[dst] {
				flows = append(flows, Flow{src, dst})
			}
		}
	}
	return flows
}

// Sorted puts flows in the order of All, each once.
func Sorted(flows []Flow) []Flow {
	slices.SortFunc(flows, func(a, b Flow) int { return cmp.Or(cmp.Compare(a.Dst, b.Dst), cmp.Compare(a.Src, b.Src)) })
	return slices.Compact(flows)
}
