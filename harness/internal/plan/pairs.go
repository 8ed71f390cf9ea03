package plan

import (
	"fmt"
	"net/netip"
	"slices"

	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/topologies"
)

// Asked is the flows that the user asked for.
type Asked struct {
	// Pairs are those between two nodes.
	Pairs []network.Pair
	// Addressed are those to an address or a prefix.
	Addressed []network.Addressed
}

// FindFlows returns the flows that are named, or with none every connected pair.
func FindFlows(g *topologies.Graph, flows []options.Flow) (Asked, error) {
	if len(flows) == 0 {
		return Asked{Pairs: network.ConnectedPairs(g)}, nil
	}
	var all Asked
	for i, f := range flows {
		one, err := FindFlow(g, f)
		if err != nil {
			return Asked{}, fmt.Errorf("flow %d: %w", i+1, err)
		}
		all.Pairs = append(all.Pairs, one.Pairs...)
		for _, addressed := range one.Addressed {
			if !slices.Contains(all.Addressed, addressed) {
				all.Addressed = append(all.Addressed, addressed)
			}
		}
	}
	all.Pairs = network.SortedPairs(all.Pairs)
	return all, nil
}

// FindFlow returns one flow.
func FindFlow(g *topologies.Graph, f options.Flow) (Asked, error) {
	prefix, isAddress := parseDestination(g, f.Dst)
	if !isAddress {
		pair, err := FindPair(g, f)
		return Asked{Pairs: []network.Pair{pair}}, err
	}
	src, err := g.Find(f.Src)
	return Asked{Addressed: []network.Addressed{{Src: src, Dst: prefix}}}, err
}

// parseDestination reads an address or a prefix, unless a node goes by that text.
func parseDestination(g *topologies.Graph, text string) (netip.Prefix, bool) {
	if _, err := g.Find(text); err == nil {
		return netip.Prefix{}, false
	}
	if address, err := netip.ParseAddr(text); err == nil {
		return netip.PrefixFrom(address, address.BitLen()), true
	}
	prefix, err := netip.ParsePrefix(text)
	return prefix.Masked(), err == nil
}

// CheckDestination refuses what is no node, address or prefix.
func CheckDestination(g *topologies.Graph, text string) error {
	if _, isAddress := parseDestination(g, text); isAddress {
		return nil
	}
	_, err := g.Find(text)
	return err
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
