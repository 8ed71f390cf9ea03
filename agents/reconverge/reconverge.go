// Package reconverge is the baseline that fast recovery is compared with: routers
// flood the state of their links and each recomputes its shortest paths, as in
// OSPF or IS-IS. Routers change their tables at different times, so packets can
// loop meanwhile. See Kvalbein, Fast Network Recovery, section 2.3.1.
package reconverge

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/flood"
	"github.com/faultline-net/faultline/agents/internal/shortest"
	"github.com/faultline-net/faultline/topologies"
)

const name = "reconverge"

// Schemes lists the package's one scheme.
func Schemes() []agents.Scheme {
	return []agents.Scheme{{
		Name:      name,
		Summary:   "flood link state and recompute shortest paths, with no repair meanwhile",
		Guarantee: agents.AnyFailures().Statement,
		Configure: func(o *agents.Options) agents.Planner { return readTimers(o).after(planShortest) },
	}}
}

// Then reads the option then=reconverge of another scheme, whose planner repairs
// at once, and makes its routers reconverge afterwards. Without the option it
// returns planner as it is, and does not read the timers.
func Then(o *agents.Options, planner agents.Planner) agents.Planner {
	const help = "what follows the repair; reconverge also takes that scheme's options flood, spf and install"
	if o.Choice("then", []string{"none", name}, help) != name {
		return planner
	}
	return readTimers(o).after(planner)
}

func planShortest(ctx context.Context, g *topologies.Graph) (*agents.Plan, error) {
	tables := agents.NewTables(g)
	if err := shortest.Fill(ctx, g, tables, nil, agents.Untagged); err != nil {
		return nil, err
	}
	return &agents.Plan{Tables: tables}, nil
}

type timers struct{ flood, spf, install time.Duration }

func readTimers(o *agents.Options) timers {
	return timers{
		flood:   o.Duration("flood", 5*time.Millisecond, "how long each router holds news before it passes it on"),
		spf:     o.Duration("spf", 10*time.Millisecond, "the wait from the first news until shortest paths are computed"),
		install: o.Duration("install", 10*time.Millisecond, "the wait from the computation until the table is installed"),
	}
}

// after adds reconvergence to the plans of planner.
func (t timers) after(planner agents.Planner) agents.Planner {
	return func(ctx context.Context, g *topologies.Graph) (*agents.Plan, error) {
		repair, err := planner(ctx, g)
		switch {
		case err != nil:
			return nil, err
		case repair.Daemons != nil:
			return nil, errors.New("then=reconverge needs a scheme made of tables alone, and this one runs routing daemons (leave the option out)")
		case repair.Signalling != nil:
			return nil, errors.New("then=reconverge needs a scheme made of tables alone, and this one already signals (leave the option out)")
		}
		n := &network{g: g, timers: t, intact: repair.Tables}
		replaced := 0
		for _, table := range repair.Tables {
			if err := ctx.Err(); err != nil {
				return nil, err
			}
			tagged := taggedPart(g, table)
			n.tagged, replaced = append(n.tagged, tagged), max(replaced, table.Len()-tagged.Len())
		}
		plan := *repair
		plan.Guarantee = agents.AnyFailures()
		plan.Signalling = &agents.Signalling{
			Start:      n.start,
			Settled:    n.settled,
			SettleTime: flood.Bound(g, t.flood) + t.spf + t.install + flood.InstallBound(g, replaced+g.NumRouters()),
		}
		return &plan, nil
	}
}

// network is what every router is configured with. It never changes.
type network struct {
	g *topologies.Graph
	timers
	// intact holds the tables for when nothing is down.
	intact []*agents.Table
	// tagged holds their entries for tagged packets. A router keeps those when it
	// converges, for the packets that slower routers are still repairing.
	tagged []*agents.Table
}

func taggedPart(g *topologies.Graph, table *agents.Table) *agents.Table {
	part := agents.NewTable(g)
	part.Discards = table.Discards
	for key, action := range table.All() {
		if key.Tag != agents.Untagged {
			part.SetAction(key, action)
		}
	}
	return part
}

// touched reports, for each router, whether it can reach an end of a link that d
// takes down. The others never hear of d.
func (n *network) touched(d topologies.Damage) func(topologies.RouterID) bool {
	component, hit := n.g.Components(d), make([]bool, n.g.NumRouters())
	for id, down := range n.g.DownLinks(d) {
		if l := n.g.Links()[id]; down {
			hit[component[l.A]], hit[component[l.B]] = true, true
		}
	}
	return func(r topologies.RouterID) bool { return hit[component[r]] }
}

func (n *network) settled(d topologies.Damage) []*agents.Table {
	tables := slices.Clone(n.tagged)
	for r, tagged := range tables {
		tables[r] = tagged.Clone()
	}
	// Fill fails only when its context ends.
	_ = shortest.Fill(context.Background(), n.g, tables, n.g.CostsWithout(d), agents.Untagged)
	touched := n.touched(d)
	for r := range tables {
		if !touched(topologies.RouterID(r)) {
			tables[r] = n.intact[r]
		}
	}
	return tables
}
