// Package abr is Augmented Base Routing with its ways of splitting and re-routing
// traffic, from chapter 7 of Hung Quoc Vo, "Permutation Based Routing for
// Increased Robustness in IP Networks". The base routing is that of shortest paths.
package abr

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/multipath"
	"github.com/faultline-net/faultline/agents/permutation"
	"github.com/faultline-net/faultline/topologies"
)

// Schemes returns abr.
func Schemes() []agents.Scheme {
	return []agents.Scheme{{
		Name:      "abr",
		Summary:   "shortest paths augmented with loop-free next hops, and traffic split over them by length or load",
		Guarantee: multipath.Statement,
		Configure: func(o *agents.Options) agents.Planner { return readSolution(o).plan },
	}}
}

// method is a way to split traffic over primary next hops (section 7.2.1).
type method string

const (
	equal        method = "m1"
	proportional method = "m2"
	exponential  method = "m3"
	homeostasis  method = "m4"
)

// strategy is a way to choose among backup next hops (section 7.2.2).
type strategy string

const (
	shortestAlternates strategy = "s1"
	leastLoaded        strategy = "s2"
	kShortest          strategy = "s3"
	kLeastLoaded       strategy = "s4"
)

const (
	// maxNextHops is the most that the data planes take in one entry.
	maxNextHops = 16
	minInterval = 50 * time.Millisecond
)

// solution is the thesis's triple (r, m, s) with its parameters.
type solution struct {
	allPrimary    bool // R2
	method        method
	strategy      strategy
	k, alternates int
	threshold     float64
	interval      time.Duration
}

func readSolution(o *agents.Options) *solution {
	s := &solution{
		allPrimary: o.Choice("scheme", []string{"r1", "r2"},
			"r1 keeps next hops off the shortest paths as backups; r2 uses them all") == "r2",
		method: method(o.Choice("split", []string{"m1", "m2", "m3", "m4"},
			"split equally, inversely to path length, exponentially, or by measured load")),
		strategy: strategy(o.Choice("reroute", []string{"s1", "s2", "s3", "s4"},
			"r1 falls back on the shortest backup, the least loaded, several shortest, or several least loaded")),
		k:          o.Int("k", 4, 1, maxNextHops, "the most next hops in an entry"),
		alternates: o.Int("alternates", 2, 1, maxNextHops, "how many backups s3 and s4 use at once"),
		threshold:  o.Float("threshold", 0.7, 0.01, 1, "the utilisation above which m4 turns to the next path"),
		interval:   o.Duration("interval", 100*time.Millisecond, "how often m4, s2 and s4 measure the links"),
	}
	for _, rule := range []struct {
		option  string
		applies bool
		needs   string
	}{
		{"reroute", !s.allPrimary, "scheme=r1, since r2 has no backups"},
		{"alternates", s.strategy == kShortest || s.strategy == kLeastLoaded, "reroute=s3 or reroute=s4"},
		{"threshold", s.method == homeostasis, "split=m4"},
		{"interval", s.adaptive(), "split=m4, reroute=s2 or reroute=s4"},
	} {
		if o.Given(rule.option) && !rule.applies {
			o.Reject(fmt.Errorf("option %s needs %s", rule.option, rule.needs))
		}
	}
	if s.interval < minInterval {
		o.Reject(errors.New("option interval: want at least " + minInterval.String()))
	}
	return s
}

func (s *solution) reroutesByLoad() bool {
	return s.strategy == leastLoaded || s.strategy == kLeastLoaded
}

func (s *solution) adaptive() bool { return s.method == homeostasis || s.reroutesByLoad() }

// nextHop is a port, and the length of the shortest path by it.
type nextHop struct {
	port   topologies.Port
	length topologies.Cost
}

// route is a router's next hops to one destination, shortest first. It is empty
// at the destination and where there is no path.
type route struct{ primary, backup []nextHop }

// routing is an ABR with a role for each next hop.
type routing struct {
	*solution
	g      *topologies.Graph
	orders [][]topologies.RouterID // each destination's permutation
	routes [][]route               // by router, then destination
}

// augment is section 7.1. On a base of shortest paths, formula 7.1 is the domain of ANHOR-SP.
func (s *solution) augment(ctx context.Context, g *topologies.Graph) (*routing, error) {
	n := g.NumRouters()
	abr := &routing{s, g, make([][]topologies.RouterID, n), make([][]route, n)}
	for r := range abr.routes {
		abr.routes[r] = make([]route, n)
	}
	for dst := range topologies.RouterID(n) {
		order, err := permutation.Search{Domain: permutation.ShortestPathsFirst}.Find(ctx, g, dst)
		if err != nil {
			return nil, err
		}
		abr.orders[dst] = order
		dist, before := g.DistancesTo(dst, nil), make([]bool, n)
		for _, r := range order {
			var hops []nextHop
			for _, arc := range g.Out(r) {
				if before[arc.To] {
					hops = append(hops, nextHop{arc.Port, arc.Cost + dist[arc.To]})
				}
			}
			before[r] = true
			slices.SortStableFunc(hops, func(a, b nextHop) int { return cmp.Compare(a.length, b.length) })
			hops = hops[:min(s.k, len(hops))]
			primaries := len(hops)
			if !s.allPrimary {
				primaries = ties(hops, nextHop.distance)
			}
			abr.routes[r][dst] = route{hops[:primaries], hops[primaries:]}
		}
	}
	return abr, nil
}

func (s *solution) plan(ctx context.Context, g *topologies.Graph) (*agents.Plan, error) {
	abr, err := s.augment(ctx, g)
	if err != nil {
		return nil, err
	}
	f := newForecast(abr)
	if s.adaptive() {
		if err := f.settle(ctx); err != nil {
			return nil, err
		}
	}
	plan := multipath.Plan(g, f.tables())
	if !s.adaptive() {
		return plan, nil
	}
	plan.Signalling = &agents.Signalling{Start: func(h agents.Host) agents.Protocol {
		return start(h, abr, f.ports[h.Self()], plan.Tables[h.Self()])
	}}
	if s.method == homeostasis && len(g.Demands()) > 0 {
		plan.Signalling.Settled = f.after
		plan.Signalling.SettleTime = settleSamples * s.interval
	}
	return plan, nil
}
