// Package permutation builds multipath routings that cannot loop, following
// chapters 3 to 6 of Hung Quoc Vo, "Permutation Based Routing for Increased
// Robustness in IP Networks".
//
// For each destination the routers are put in an order, and a router forwards
// only to routers before it. [Search] is the general method of chapter 3, open to
// constraints of your own. [Schemes] lists the thesis's uses of it.
package permutation

import (
	"context"
	"math"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/multipath"
	"github.com/faultline-net/faultline/topologies"
)

// Schemes returns anhor, anhor-sp, jnhor, jnhor-sp and ainhor.
func Schemes() []agents.Scheme {
	scheme := func(name, summary string, configure func(*agents.Options) agents.Planner) agents.Scheme {
		return agents.Scheme{Name: name, Summary: summary, Guarantee: multipath.Statement, Configure: configure}
	}
	sp := Search{Domain: ShortestPathsFirst}
	return []agents.Scheme{
		scheme("anhor", "permutation routing that gives as many routers as it can two next hops", anhor(Search{})),
		scheme("anhor-sp", "anhor that keeps every shortest path", anhor(sp)),
		scheme("jnhor", "anhor with joker links, which either end may use as a last resort", jnhor(Search{})),
		scheme("jnhor-sp", "jnhor that keeps every shortest path", jnhor(sp)),
		scheme("ainhor", "permutation routing with next hops for each incoming port; keeps every shortest path",
			func(o *agents.Options) agents.Planner {
				k := readK(o)
				return func(ctx context.Context, g *topologies.Graph) (*agents.Plan, error) { return ainhor(ctx, g, k) }
			}),
	}
}

func readK(o *agents.Options) int {
	return o.Int("k", 0, 1, math.MaxInt16, "the most next hops in an entry; no limit unless given")
}

func readProtectNodes(o *agents.Options) bool {
	return o.Choice("protect", []string{"link", "node"}, "node favours next hops that avoid a failed router") == "node"
}

func anhor(base Search) func(*agents.Options) agents.Planner {
	return func(o *agents.Options) agents.Planner {
		s := base
		s.MaxNextHops = readK(o)
		if readProtectNodes(o) {
			s.Select = nodeProtecting
		}
		return s.Plan
	}
}

func jnhor(base Search) func(*agents.Options) agents.Planner {
	return func(o *agents.Options) agents.Planner {
		k, protectNodes := readK(o), readProtectNodes(o)
		return func(ctx context.Context, g *topologies.Graph) (*agents.Plan, error) {
			return planEach(g, func(tables []*agents.Table, dst topologies.RouterID) error {
				s, j := base, jokers{protectNodes, map[topologies.RouterID]topologies.RouterID{}}
				s.Select = j.choose
				order, err := s.Find(ctx, g, dst)
				if err == nil {
					forward(g, tables, order, j.partner, k)
				}
				return err
			})
		}
	}
}
