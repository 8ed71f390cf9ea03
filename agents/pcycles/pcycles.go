// Package pcycles is p-cycle protection for IP networks, after Čičić, Kvalbein,
// Hansen and Gjessing, "Resilient Routing Layers and p-Cycles: Tradeoffs in Network
// Fault Tolerance": forwarding from section II-A, the layouts from III-B and the
// state figures from IV-A.
package pcycles

import (
	"cmp"
	"context"
	"slices"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/lsp"
	"github.com/faultline-net/faultline/agents/internal/shortest"
	"github.com/faultline-net/faultline/topologies"
)

// Schemes returns p-cycles.
func Schemes() []agents.Scheme {
	return []agents.Scheme{{
		Name:      "p-cycles",
		Summary:   "protection cycles that carry packets round a failed on-cycle or straddling link",
		Guarantee: agents.AnySingleLink().Statement,
		Configure: func(o *agents.Options) agents.Planner {
			size := o.Choice("size", []string{"small", "large"}, "many short cycles, or a few long ones")
			exit := o.Choice("exit", []string{"full", "early"},
				"leave the cycle at the far end of the failed link, or at the first router nearer the destination")
			return func(ctx context.Context, g *topologies.Graph) (*agents.Plan, error) {
				return plan(ctx, g, size == "large", exit == "early")
			}
		},
	}}
}

func plan(ctx context.Context, g *topologies.Graph, large, earlyOff bool) (*agents.Plan, error) {
	cycles, err := cover(ctx, g, large)
	if err != nil {
		return nil, err
	}
	p := &agents.Plan{Tables: agents.NewTables(g), Guarantee: agents.AnySingleLink()}
	// A packet leaves a cycle nearer its destination than it entered, or not at all.
	p.Guarantee.LoopFree = func(topologies.Damage) bool { return true }
	p.Figures.More = cycles.figures(earlyOff)

	f := forwarding{g: g, earlyOff: earlyOff, labels: lsp.New(g, p.Tables), laid: map[stretch]agents.Hop{}}
	for _, arc := range g.Arcs() {
		f.ways = append(f.ways, cycles.ways(arc))
	}
	for dst := range topologies.RouterID(g.NumRouters()) {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		paths := shortest.To(g, dst, nil)
		for r := range topologies.RouterID(g.NumRouters()) {
			if primaries := paths.Group(r, agents.Stack{}); len(primaries) > 0 {
				p.Tables[r].Set(agents.To(dst), append([]agents.Group{primaries}, f.backups(r, primaries, paths.Dist)...)...)
			}
		}
	}
	return p, nil
}

// forwarding lays a label-switched path along a cycle from each entry to each exit.
type forwarding struct {
	g        *topologies.Graph
	earlyOff bool
	ways     [][]path // by ArcID
	labels   *lsp.Labels
	laid     map[stretch]agents.Hop
}

// stretch is the first hops of one of the ways round an arc.
type stretch struct {
	arc       topologies.ArcID
	way, hops int
}

// backups returns the ways onto a cycle that r has when its primaries are down, best
// first and one for a port. dist holds the distances to the destination.
func (f *forwarding) backups(r topologies.RouterID, primaries agents.Group, dist []topologies.Cost) []agents.Group {
	type choice struct {
		stretch
		cost topologies.Cost
	}
	arcs := f.g.Arcs()
	var choices []choice
	used := make([]bool, len(f.g.Out(r)))
	for _, primary := range primaries {
		used[primary.Port] = true
		failed := f.g.Out(r)[primary.Port].ID
		for i, way := range f.ways[failed] {
			if f.earlyOff {
				way = way[:1+slices.IndexFunc(way, func(a topologies.ArcID) bool { return dist[arcs[a].To] < dist[r] })]
			}
			exit := arcs[way[len(way)-1]].To
			choices = append(choices, choice{stretch{failed, i, len(way)}, lsp.Cost(f.g, way) + dist[exit]})
		}
	}
	slices.SortStableFunc(choices, func(a, b choice) int { return cmp.Compare(a.cost, b.cost) })
	var groups []agents.Group
	for _, c := range choices {
		way := f.ways[c.arc][c.way][:c.hops]
		if port := arcs[way[0]].Port; !used[port] {
			used[port] = true
			if _, ok := f.laid[c.stretch]; !ok {
				f.laid[c.stretch] = f.labels.Lay(way)
			}
			groups = append(groups, agents.Group{f.laid[c.stretch]})
		}
	}
	return groups
}

// figures gives the paper's a, b, M = ab/n, and A = dM or, for early-off, dMD, with
// one destination a router.
func (l *layout) figures(earlyOff bool) []agents.Figure {
	var length, onCycle, straddling float64
	on := make([]bool, l.g.NumLinks())
	for _, cycle := range l.cycles {
		length += float64(len(cycle))
		for _, arc := range cycle {
			on[arc.Link()] = true
		}
	}
	for link := range topologies.LinkID(l.g.NumLinks()) {
		if on[link] {
			onCycle++
		} else if l.protects(link) {
			straddling++
		}
	}
	n, a := float64(l.g.NumRouters()), float64(len(l.cycles))
	multiplier, degree := length/n, float64(len(l.g.Arcs()))/n
	needs := degree * multiplier
	if earlyOff {
		needs *= n
	}
	return []agents.Figure{
		{Name: "cycles", Value: a},
		{Name: "cycle_length", Value: length / max(a, 1)},
		{Name: "multiplier", Value: multiplier},
		{Name: "addressing_needs", Value: needs},
		{Name: "on_cycle_links", Value: onCycle},
		{Name: "straddling_links", Value: straddling},
	}
}
