package cause

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/kernel/fib"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// theEnd is later than any step.
const theEnd = math.MaxInt64

// lasting explains why a branch has settled on a path that ends nowhere.
func (b *Branch) lasting() share {
	if from, to, found := model.FirstLoop(b.After); found {
		routers := b.routersOn(b.After[from:to])
		return share{kind: reports.NoBackupRoute, detail: "loop", router: routers[0], dropper: routers[0], message: func(string) string {
			return fmt.Sprintf("%s pass packets for %s round a loop that does not end.", b.list(routers), b.destination(routers[0]))
		}}
	}
	node := b.lastNode(b.After)
	var route *fib.Route
	if b.knowsRoutes(node) {
		route = fib.Best(b.Record.Nodes[node].After.Routes, b.Flow.To)
		if !route.Forwards() {
			return b.stillWithoutRoute(node)
		}
	}
	port, d, found := b.defectAhead(b.After, route, theEnd)
	switch {
	case found && !d.isCut():
		return b.impaired(d, 0)
	case b.Tables && !b.anyAction():
		return b.noBackup(node)
	case !found || route == nil:
		return b.unknown(node, 0)
	}
	return b.stillIntoDeadLink(port, d, route)
}

func (b *Branch) stillIntoDeadLink(port topologies.Arc, d defect, route *fib.Route) share {
	node := port.From
	if s, refused := b.refused(node, true); refused {
		return s
	}
	lostCarrier := !d.part.IsSilent() && port.Link == d.arc.Link
	index := b.Network.Port(port.ID).Index
	hasOther := slices.ContainsFunc(coveringRoutes(&b.Record.Nodes[node].After, b.Flow.To), func(r fib.Route) bool {
		return r.Forwards() && slices.ContainsFunc(r.Hops, func(h fib.Hop) bool { return h.Index != index })
	})
	var why string
	switch {
	case hasOther && lostCarrier:
		why = "It has another route, but the kernel goes on using one without carrier unless ignore_routes_with_linkdown is set."
	case hasOther:
		why = "It has another route, and nothing has told it to use that."
	case route.Protocol.IsDynamic():
		why = fmt.Sprintf("Its %v route was never withdrawn.", route.Protocol)
	default:
		s := b.noBackup(node)
		s.detail = "static"
		s.message = func(string) string {
			return fmt.Sprintf("%s's only route to %s is a fixed one, over the dead link %s.", b.name(node), b.destination(node), b.graph().LinkName(d.arc.Link))
		}
		return s
	}
	return share{kind: reports.SlowDetection, detail: "unnoticed", router: node, dropper: node, message: func(string) string {
		return fmt.Sprintf("%s still sends into the dead link %s. %s", b.name(node), b.graph().LinkName(d.arc.Link), why)
	}}
}

func (b *Branch) stillWithoutRoute(node topologies.RouterID) share {
	if s, refused := b.refused(node, false); refused {
		return s
	}
	neighbour, knows := b.linkStateNeighbour(node)
	if !knows {
		return b.noBackup(node)
	}
	return share{kind: reports.RouteNotInstalled, router: node, dropper: node, message: func(string) string {
		return fmt.Sprintf("%s's kernel has no route to %s, though its neighbour %s has one from the link-state database that they share.",
			b.name(node), b.destination(node), b.name(neighbour))
	}}
}

// refusal matches what FRR and BIRD log when the kernel refuses a route.
var refusal = regexp.MustCompile(`(?im)^.*(Nexthop id does not exist|Failed to install|Route install failed|Netlink: .*(unreachable|invalid)).*$`)

// refused finds in a node's log that its kernel did not take a route. Such lines are common while
// routes change, so they count only if the daemon ought to have a route now, or names this one.
func (b *Branch) refused(node topologies.RouterID, stale bool) (share, bool) {
	matches := refusal.FindAllStringSubmatch(b.Record.Nodes[node].Log, -1)
	_, knows := b.linkStateNeighbour(node)
	named := slices.ContainsFunc(matches, func(match []string) bool { return strings.Contains(match[0], b.destination(node)) })
	isWhole := len(b.Steps[len(b.Steps)-1].Active) == 0
	counts := knows || (named && (stale || isWhole))
	if len(matches) == 0 || !counts {
		return share{}, false
	}
	match := matches[0]
	return share{kind: reports.RouteNotInstalled, detail: "refused", router: node, dropper: node, message: func(string) string {
		return fmt.Sprintf("%s's kernel has no working route to %s, and its daemon logged %q.", b.name(node), b.destination(node), match[1])
	}}, true
}

// linkStateNeighbour finds a neighbour that goes on exchanging OSPF or IS-IS hellos with
// a node, and has a route of that protocol which does not lead back through the node.
func (b *Branch) linkStateNeighbour(node topologies.RouterID) (topologies.RouterID, bool) {
	last := b.Steps[len(b.Steps)-1]
	if slices.Contains(last.Active.Of(fault.Daemon).Extent().Routers, node) {
		return 0, false
	}
	for _, arc := range b.graph().Out(node) {
		_, defective := b.defectOf(arc, theEnd)
		adjacent := slices.ContainsFunc([]Protocol{OSPF, ISIS}, func(p Protocol) bool {
			return b.heardSince(arc.ID, p, last.At) && b.heardSince(arc.ID.Reverse(), p, last.At)
		})
		if defective || !adjacent || b.isSegment(arc.To) {
			continue
		}
		route := fib.Best(b.Record.Nodes[arc.To].After.Routes, b.Flow.To)
		old := b.oldRoute(node)
		same := route.Forwards() && (old == nil || old.Dst == route.Dst)
		if same && route.Protocol.IsLinkState() && !route.Uses(b.Network.Peer(arc.ID).Index) {
			return arc.To, true
		}
	}
	return 0, false
}

func (b *Branch) heardSince(arc topologies.ArcID, protocol Protocol, since time.Duration) bool {
	return slices.ContainsFunc(b.Record.Packets, func(p Packet) bool { return p.Arc == arc && p.Protocol == protocol && p.At > since })
}

func (b *Branch) noBackup(node topologies.RouterID) share {
	return share{kind: reports.NoBackupRoute, router: node, dropper: node, message: func(string) string {
		text := fmt.Sprintf("%s has no route to %s", b.name(node), b.destination(node))
		if next, connected := b.wayOn(node); connected && next != b.Flow.Dst {
			text += ", though it is still connected to it through " + b.name(next)
		}
		if daemons := b.Steps[len(b.Steps)-1].Active.Of(fault.Daemon); len(daemons) > 0 {
			text += ", while " + daemons.Name(b.graph()) + " is down"
		}
		return text + "."
	}}
}

// wayOn returns the next router on the shortest way that is left from a node to the destination.
func (b *Branch) wayOn(node topologies.RouterID) (next topologies.RouterID, connected bool) {
	g := b.graph()
	damage := b.Steps[len(b.Steps)-1].Active.Damage()
	for id, other := range b.Network.Nodes {
		if host := topologies.RouterID(id); other.Role == network.Host && host != node && host != b.Flow.Dst {
			damage.Routers = append(damage.Routers, host)
		}
	}
	costs := g.CostsWithout(damage)
	distances := g.DistancesTo(b.Flow.Dst, costs)
	if distances[node] == topologies.Infinite {
		return 0, false
	}
	for _, arc := range g.Out(node) {
		if costs[arc.ID] < topologies.Infinite && costs[arc.ID]+distances[arc.To] == distances[node] {
			return arc.To, true
		}
	}
	return 0, false
}
