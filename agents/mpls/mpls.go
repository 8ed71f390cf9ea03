// Package mpls is MPLS protection switching, after Müller, "MPLS-based Recovery",
// chapter 2: 1:1 and 1+1 path protection (2.1.3), shared backup capacity (2.4.6),
// and fast reroute by detours or by turning packets back (2.4.7). Facility backup
// replaces the detours by tunnels that many paths share.
//
// Every pair of routers has a working path, from its head end to its tail.
package mpls

import (
	"context"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/topologies"
)

// The values of the protection option.
const (
	oneToOne   = "1:1"
	onePlusOne = "1+1"
	detour     = "detour"
	facility   = "facility"
	reverse    = "reverse"
)

// path is a run of consecutive arcs.
type path = []topologies.ArcID

// settings holds the scheme's options.
type settings struct {
	protection string
	// routerDisjoint makes a backup avoid routers as well as links.
	routerDisjoint bool
	// maxEntries bounds the tables of path protection.
	maxEntries int
}

// Schemes returns mpls.
func Schemes() []agents.Scheme {
	return []agents.Scheme{{
		Name:      "mpls",
		Summary:   "label-switched paths with end-to-end protection or fast reroute",
		Guarantee: agents.AnySingleFailure().Statement,
		Configure: func(o *agents.Options) agents.Planner {
			return settings{
				protection: o.Choice("protection", []string{oneToOne, onePlusOne, detour, facility, reverse},
					"switch at the head end, send on both paths, repair by a detour or a bypass tunnel, or turn back to the head end"),
				routerDisjoint: o.Choice("disjoint", []string{"router", "link"},
					"what a backup avoids: routers and links, or only links") == "router",
				maxEntries: maxEntries,
			}.plan
		},
	}}
}

func (s settings) plan(ctx context.Context, g *topologies.Graph) (*agents.Plan, error) {
	p := &agents.Plan{Tables: agents.NewTables(g), Guarantee: agents.AnySingleLink()}
	if s.routerDisjoint {
		p.Guarantee = agents.AnySingleFailure()
	}
	// No backup has a backup of its own, so a packet only moves on or is dropped.
	p.Guarantee.LoopFree = func(topologies.Damage) bool { return true }

	protect := s.protectPaths
	if s.protection == detour || s.protection == facility {
		protect = s.protectHops
	}
	reserved := newCapacity(g)
	if err := protect(ctx, g, p, reserved); err != nil {
		return nil, err
	}
	p.Figures.BackupDedicated, p.Figures.BackupShared = reserved.ratios()
	if s.protection == onePlusOne {
		// Every backup is always in use, so none can lend its capacity.
		p.Figures.BackupShared = p.Figures.BackupDedicated
	}
	return p, nil
}
