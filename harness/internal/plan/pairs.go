package plan

import (
	"fmt"

	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/topologies"
)

// Pairs returns the pairs of routers that the flows name, or with none every connected pair.
func Pairs(g *topologies.Graph, flows []options.Flow) ([]network.Pair, error) {
	if len(flows) == 0 {
		return network.ConnectedPairs(g), nil
	}
	var pairs []network.Pair
	for i, f := range flows {
		pair, err := FindPair(g, f)
		if err != nil {
			return nil, fmt.Errorf("flow %d: %w", i+1, err)
		}
		pairs = append(pairs, pair)
	}
	return network.SortedPairs(pairs), nil
}

// FindPair returns the ends of a flow, which must be connected.
func FindPair(g *topologies.Graph, f options.Flow) (network.Pair, error) {
	src, err := g.Find(f.Src)
	if err != nil {
		return network.Pair{}, err
	}
	dst, err := g.Find(f.Dst)
	if err != nil {
		return network.Pair{}, err
	}
	if src == dst {
		return network.Pair{}, fmt.Errorf("a flow from %s to itself", f.Src)
	}
	if component := g.Components(topologies.Damage{}); component[src] != component[dst] {
		return network.Pair{}, fmt.Errorf("no path joins %s and %s even with nothing failed", f.Src, f.Dst)
	}
	return network.Pair{Src: src, Dst: dst}, nil
}
