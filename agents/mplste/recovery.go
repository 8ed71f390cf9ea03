package mplste

import (
	"context"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/faultline-net/faultline/topologies"
)

// recoveryIterations bounds flow deviation for one failure. It starts from the
// working paths, so all failures together get only five times their iterations.
func (o options) recoveryIterations(g *topologies.Graph) int {
	return min(max(5*o.iterations/(g.NumLinks()+g.NumRouters()), 3), 100)
}

// singleFailures is the set F of section 5.1: each link, then each router.
func singleFailures(g *topologies.Graph) []topologies.Damage {
	failures := make([]topologies.Damage, g.NumLinks()+g.NumRouters())
	for i := range failures {
		if i < g.NumLinks() {
			failures[i].Links = []topologies.LinkID{topologies.LinkID(i)}
		} else {
			failures[i].Routers = []topologies.RouterID{topologies.RouterID(i - g.NumLinks())}
		}
	}
	return failures
}

// addDisjoint makes each pair's KSP paths its backup paths.
func (o options) addDisjoint(ctx context.Context, working *routing) error {
	for i := range working.pairs {
		if err := ctx.Err(); err != nil {
			return err
		}
		p := &working.pairs[i]
		p.routes = slices.DeleteFunc(p.routes, func(r route) bool { return r.share == 0 })
		if !o.budget.Exhausted() {
			// There is a search for each port of the source.
			o.budget.Spend(len(working.g.Out(p.Src))*len(working.g.Arcs()), treePrice)
			for _, backup := range disjoint(working.g, p.Src, p.Dst, working.down) {
				p.add(backup)
			}
		}
	}
	return nil
}

// reroute finds the paths A_i that carry the demands under a failure. Once the
// budget is spent, it only gives new paths to the pairs that have lost one, and
// leaves the others out.
func (o options) reroute(ctx context.Context, working *routing, failure topologies.Damage) (*routing, error) {
	g := working.g
	late := o.budget.Exhausted()
	down, component := g.DownLinks(failure), g.Components(failure)
	detours := map[topologies.ArcID][]path{}
	if o.recovery == "healing" && len(failure.Links) == 1 {
		for _, arc := range g.Arcs()[2*failure.Links[0]:][:2] {
			detours[arc.ID] = disjoint(g, arc.From, arc.To, down)
		}
	}
	lengths := hopLengths(down)
	floats.Mul(lengths, working.slope)
	var (
		pairs []pair
		t     tree
		root  = topologies.RouterID(-1)
	)
	for _, old := range working.pairs {
		broken := func(r route) bool { return r.share > 0 && r.crosses(down) }
		if component[old.Src] != component[old.Dst] || (late && !slices.ContainsFunc(old.routes, broken)) {
			continue
		}
		p, lost := survivors(g, old, down, detours)
		// Even a pre-planned set must grow if it leaves the pair no path.
		if lost > 0 && (len(p.routes) == 0 || o.recovery == "bf") {
			if p.Dst != root {
				t, root = treeTo(g, p.Dst, lengths), p.Dst
			}
			p.add(t.appendPath(nil, p.Src))
		}
		if lost > 0 {
			i, _ := p.cheapest(lengths)
			p.routes[i].share += lost
		}
		pairs = append(pairs, p)
	}
	o.budget.Spend(len(pairs), reroutePrice)
	r := o.newRouting(g, down, pairs)
	d := o.deviation
	d.kleinrock, d.reactive, d.quiet, d.iterations = false, o.recovery == "bf", true, o.recoveryIterations(g)
	_, err := d.run(ctx, r)
	// Pre-planned paths that cannot carry the demands are added to, as in experiments 1 to 3 of section 4.3.
	if err == nil && !d.reactive && r.utilisation()*headroom > 1 {
		d.reactive = true
		r.setAlpha(1.05 * r.utilisation())
		_, err = d.run(ctx, r)
	}
	return r, err
}

// survivors returns the pair with its whole routes and the healed forms of its
// broken ones, and the share of its demand that those carried.
func survivors(g *topologies.Graph, old pair, down []bool, detours map[topologies.ArcID][]path) (p pair, lost float64) {
	p = pair{old.Demand, slices.DeleteFunc(slices.Clone(old.routes), func(r route) bool { return r.crosses(down) })}
	for _, r := range old.routes {
		i := slices.IndexFunc(r.path, func(a topologies.ArcID) bool { return down[a.Link()] })
		if i < 0 {
			continue
		}
		lost += r.share
		for _, detour := range detours[r.path[i]] {
			if healed := heal(g, r.path, i, detour); healed != nil {
				p.add(healed)
			}
		}
	}
	return p, lost
}
