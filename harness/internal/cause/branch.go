package cause

import (
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/kernel/fib"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/topologies"
)

// Branch is one way of a flow, in a scene.
type Branch struct {
	*Scene
	Flow network.Flow
	// Before is its path before the change, and After the one that it settled on.
	Before, After []model.Step
}

// nodesOf lists the nodes on a path that decide where a packet goes: all but segments.
func (b *Branch) nodesOf(path []model.Step) []topologies.RouterID {
	return slices.DeleteFunc(model.Routers(b.graph(), b.Flow.Src, path), b.isSegment)
}

// lastNode returns the last of those.
func (b *Branch) lastNode(path []model.Step) topologies.RouterID {
	nodes := b.nodesOf(path)
	return nodes[len(nodes)-1]
}

// knowsRoutes reports whether a node's routes to the flow's address tell what it did
// with the probes. Inside a tunnel they do not.
func (b *Branch) knowsRoutes(node topologies.RouterID) bool {
	tunnelled := slices.ContainsFunc(b.Before, func(step model.Step) bool { return step.Tags.Depth() > 0 })
	return b.Record != nil && !b.Record.Nodes[node].Overrun && !tunnelled
}

// oldRoute returns the route that a node had before the change, if that is known.
func (b *Branch) oldRoute(node topologies.RouterID) *fib.Route {
	if !b.knowsRoutes(node) {
		return nil
	}
	return fib.Best(b.Record.Nodes[node].Before.Routes, b.Flow.To)
}

// destination words what a node lacks a route to.
func (b *Branch) destination(node topologies.RouterID) string {
	if old := b.oldRoute(node); old != nil && old.Dst.Bits() > 0 {
		return old.Dst.String()
	}
	if b.Tables {
		return b.name(b.Flow.Dst)
	}
	return b.Flow.To.String()
}

// defectAhead finds what a probe ran into at the end of its path, and the port by which its
// last node sent it there. That node's route is nil if it is not known.
func (b *Branch) defectAhead(path []model.Step, route *fib.Route, t time.Duration) (port topologies.Arc, d defect, found bool) {
	node := b.lastNode(path)
	var ports []topologies.Arc
	for _, arc := range b.graph().Out(node) {
		if route.Uses(b.Network.Port(arc.ID).Index) {
			ports = append(ports, arc)
		}
	}
	// A route over a bridge, a bond or a macvlan names no port.
	for i, step := range b.Before {
		port = b.arc(step.Arc)
		if port.From != node || (len(ports) > 0 && !slices.Contains(ports, port)) {
			continue
		}
		if d, found = b.defectOf(port, t); found {
			return port, d, true
		}
		if b.isSegment(port.To) && i+1 < len(b.Before) {
			if d, found = b.defectOf(b.arc(b.Before[i+1].Arc), t); found {
				return port, d, true
			}
		}
	}
	if b.Tables {
		ports = b.graph().Out(node)
	}
	for _, port := range ports {
		if d, found = b.defectOf(port, t); found {
			return port, d, true
		}
	}
	return port, d, false
}

// corruptedBehind finds a link that corrupts frames among those that a probe crossed.
// It is the next node to check a sum that drops them.
func (b *Branch) corruptedBehind(path []model.Step, t time.Duration) (defect, bool) {
	for _, step := range path {
		if d, found := b.defectOf(b.arc(step.Arc), t); found && d.part.To.Corrupt > 0 {
			return d, true
		}
	}
	return defect{}, false
}

// repairer returns the node at which the settled path leaves that of a lost probe,
// or the node where that probe ended.
func (b *Branch) repairer(lost []model.Step) topologies.RouterID {
	shared := 0
	for shared < min(len(lost), len(b.After)) && lost[shared].Arc == b.After[shared].Arc {
		shared++
	}
	return b.lastNode(lost[:shared])
}
