// Package site describes the routers of a generated network to routing software.
package site

import (
	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/internal/addr"
	"github.com/faultline-net/faultline/topologies"
)

// Dir is a router's own directory.
const Dir = "/run/faultline"

// Of describes one router. A scheme's planner needs this as well as the lab, since how
// long to wait depends on the configuration that each router will get.
func Of(g *topologies.Graph, r topologies.RouterID) agents.Site {
	site := agents.Site{ID: r, Name: g.RouterName(r), Address: addr.Router(r), Dir: Dir}
	for _, arc := range g.Out(r) {
		site.Ports = append(site.Ports, agents.SitePort{
			Interface:   addr.Interface(arc.Port),
			Address:     addr.End(arc.ID),
			PeerAddress: addr.Peer(arc.ID),
			Peer:        g.RouterName(arc.To),
			PeerID:      arc.To,
			Weight:      float64(arc.Cost) / float64(topologies.UnitCost),
		})
	}
	return site
}
