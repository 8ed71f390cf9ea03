package plan

import (
	"errors"
	"fmt"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/topologies"
)

// checkPlan catches the slips of a user's scheme that would otherwise end in a panic.
func checkPlan(g *topologies.Graph, p *agents.Plan) error {
	switch {
	case p == nil:
		return errors.New("it returned no plan")
	case p.Daemons != nil:
		return nil
	case len(p.Tables) != g.NumRouters():
		return fmt.Errorf("it has %d tables for %d routers", len(p.Tables), g.NumRouters())
	case p.Signalling != nil && p.Signalling.Start == nil:
		return errors.New("it signals, but has no protocol to start")
	}
	for r, table := range p.Tables {
		if err := checkTable(table, topologies.Port(len(g.Out(topologies.RouterID(r))))); err != nil {
			return fmt.Errorf("the table of %s %w", g.RouterName(topologies.RouterID(r)), err)
		}
	}
	return nil
}

func checkTable(table *agents.Table, ports topologies.Port) error {
	if table == nil {
		return errors.New("is missing")
	}
	for k, action := range table.All() {
		if k.In < agents.Local || k.In >= ports {
			return fmt.Errorf("matches port %d, and the router has %d", k.In, ports)
		}
		if k.Dst == agents.AnyRouter && k.Tag == agents.Untagged {
			return errors.New("has an entry with neither tag nor destination")
		}
		for _, group := range action.Groups {
			for _, h := range group {
				if h.Port < 0 || h.Port >= ports {
					return fmt.Errorf("sends on port %d, and the router has %d", h.Port, ports)
				}
			}
		}
	}
	return nil
}

// Entries counts the entries of all a plan's tables.
func Entries(p *agents.Plan) (count int) {
	for _, table := range p.Tables {
		count += table.Len()
	}
	return count
}

// figures completes what a plan says of itself.
func figures(g *topologies.Graph, p *agents.Plan) agents.Figures {
	f := p.Figures
	f.Entries = Entries(p)
	pairs, two := 0, 0
	for _, table := range p.Tables {
		for dst := range topologies.RouterID(g.NumRouters()) {
			if action, ok := table.Lookup(agents.Key{In: agents.Local, Dst: dst}); ok {
				pairs++
				if hasTwoPorts(action) {
					two++
				}
			}
		}
	}
	if f.TwoNextHops == 0 && pairs > 0 {
		f.TwoNextHops = float64(two) / float64(pairs)
	}
	f.TwoNextHops = measure.Round(f.TwoNextHops)
	return f
}

func hasTwoPorts(action agents.Action) bool {
	for _, group := range action.Groups {
		for _, h := range group {
			if h.Port != action.Groups[0][0].Port {
				return true
			}
		}
	}
	return false
}
