package network

import (
	"slices"

	"github.com/faultline-net/faultline/internal/timers"
	"github.com/faultline-net/faultline/topologies"
)

// maxBIRDConfig bounds the text that a configuration's inclusions can make.
const maxBIRDConfig = 16 << 20

// Timers reads the configuration of every node that runs FRR, BIRD or keepalived. They are all
// zero if no node runs a routing protocol that is known.
func (n *Network) Timers() timers.Timers {
	var frr []timers.FRRRouter
	var bird []string
	var vrrp timers.Timers
	for id, node := range n.Nodes {
		if node.Setup != nil && node.Setup.RunsKeepalived() {
			vrrp = vrrp.Longest(timers.FromKeepalived(node.Setup.keepalivedConfig()))
		}
		switch {
		case node.Setup == nil:
		case node.Setup.Software == FRR:
			frr = append(frr, n.frrRouter(topologies.RouterID(id)))
		case node.Setup.Software == BIRD:
			budget := maxBIRDConfig
			bird = append(bird, node.Setup.birdConfig(node.Setup.BIRDConfigFile(), &budget))
		}
	}
	ofFRR := timers.FromFRRRouters(frr...)
	ofBIRD := timers.FromBIRD(bird...)
	all := ofFRR.Longest(ofBIRD).Longest(vrrp)
	neverNotices := func(t timers.Timers) bool { return t.Meeting > 0 && t.Detection == 0 }
	if neverNotices(ofFRR) || neverNotices(ofBIRD) {
		all.Detection = 0
	}
	return all
}

func (n *Network) frrRouter(id topologies.RouterID) timers.FRRRouter {
	s := n.Nodes[id].Setup
	router := timers.FRRRouter{Config: s.FRRConfig() + "\n" + s.scriptedFRRConfig()}
	_, listed := s.File(FRRDaemonsFile)
	for _, d := range s.FRRDaemons() {
		if listed && !s.EditsFRRDaemons() {
			router.Daemons = append(router.Daemons, d.Name)
		}
		profile := slices.Index(d.Options, "-F") + 1
		if d.Name == "bgpd" && profile > 0 && profile < len(d.Options) {
			router.Config = "frr defaults " + d.Options[profile] + "\n" + router.Config
		}
	}
	for _, arc := range n.Graph.Out(id) {
		router.Ports = append(router.Ports, timers.Port{Name: n.Port(arc.ID).Name, Stub: !n.leadsToRouter(arc)})
	}
	return router
}

// leadsToRouter reports whether there may be a routing neighbour at the end of an arc.
func (n *Network) leadsToRouter(arc topologies.Arc) bool {
	if n.Nodes[arc.To].Role != Segment {
		return n.Nodes[arc.To].Role == Router
	}
	return slices.ContainsFunc(n.Graph.Out(arc.To), func(onward topologies.Arc) bool {
		return onward.Link != arc.Link && n.Nodes[onward.To].Role != Host
	})
}
