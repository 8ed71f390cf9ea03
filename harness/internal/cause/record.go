package cause

import (
	"net/netip"
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/kernel/fib"
	"github.com/faultline-net/faultline/topologies"
)

// Record is what the nodes did during one change. Its times are on the probes' clock.
type Record struct {
	// Nodes is indexed by RouterID.
	Nodes []NodeRecord
	// Earlier holds the latest packet of each sender and protocol on each arc, from before the record began.
	Earlier []Packet
	// Packets are in order of time.
	Packets []Packet
}

// NodeRecord is what one node's kernel told. Its lists are in order of time.
type NodeRecord struct {
	Before, After fib.Table
	Routes        []RouteChange
	Carriers      []CarrierChange
	Addresses     []AddressChange
	// Overrun says that some changes were lost.
	Overrun bool
	// Log is what the node's daemons printed meanwhile.
	Log string
}

// RouteChange is a route being added, replaced or removed.
type RouteChange struct {
	At      time.Duration
	Route   fib.Route
	Removed bool
}

// CarrierChange is a port losing or regaining carrier. The arc leaves by that port.
type CarrierChange struct {
	At  time.Duration
	Arc topologies.ArcID
	Up  bool
}

// AddressChange is a node gaining or losing a global address.
type AddressChange struct {
	At      time.Duration
	Address netip.Addr
	Removed bool
}

// Packet is a control packet that crossed an arc.
type Packet struct {
	At  time.Duration
	Arc topologies.ArcID
	// Sender is its Ethernet address, which tells the nodes of a segment apart.
	Sender   [6]byte
	Protocol Protocol
	Kind     PacketKind
	// Hold is how long a hello of OSPF or IS-IS lets the receiver wait for the next.
	Hold time.Duration
	// BFD has its timers in these.
	Multiplier       int
	Transmit, Accept time.Duration
}

// Protocol is that of a control packet, by its usual name.
type Protocol string

// The protocols.
const (
	BFD  Protocol = "BFD"
	OSPF Protocol = "OSPF"
	ISIS Protocol = "IS-IS"
	BGP  Protocol = "BGP"
	VRRP Protocol = "VRRP"
)

// PacketKind is what a control packet says.
type PacketKind uint8

// The kinds.
const (
	// Other packets set up a session, or acknowledge something.
	Other PacketKind = iota
	// Hello keeps a session up.
	Hello
	// Update tells of routes or links.
	Update
	// Goodbye ends a session, or says that it is down.
	Goodbye
	// Expired says that a BFD session has timed out.
	Expired
)

// routeState is a node's route to some address, from a moment on. The route is nil if it had none.
type routeState struct {
	since time.Duration
	route *fib.Route
}

// history lists the routes that the node had to an address, in turn.
func (n *NodeRecord) history(address netip.Addr) []routeState {
	covering := coveringRoutes(&n.Before, address)
	states := []routeState{{route: fib.Best(slices.Clone(covering), address)}}
	for i := range n.Routes {
		change := &n.Routes[i]
		if !change.Route.Dst.Contains(address) {
			continue
		}
		covering = slices.DeleteFunc(covering, func(r fib.Route) bool { return change.Route.Replaces(&r) })
		if !change.Removed {
			covering = append(covering, change.Route)
		}
		states = append(states, routeState{change.At, fib.Best(slices.Clone(covering), address)})
	}
	return states
}

func coveringRoutes(t *fib.Table, address netip.Addr) []fib.Route {
	var covering []fib.Route
	for _, r := range t.Routes {
		if r.Dst.Contains(address) {
			covering = append(covering, r)
		}
	}
	return covering
}

// firstRouteChange returns when the node first changed any route, from a moment on.
func (n *NodeRecord) firstRouteChange(from time.Duration) (time.Duration, bool) {
	for i := range n.Routes {
		if change := &n.Routes[i]; change.At >= from && change.Route.IsListed() {
			return change.At, true
		}
	}
	return 0, false
}

// firstMoveOff returns when a route that had used an interface first ceased to, from a moment on.
func (n *NodeRecord) firstMoveOff(index int, from time.Duration) (time.Duration, bool) {
	used := map[netip.Prefix]bool{}
	for i := range n.Before.Routes {
		if r := &n.Before.Routes[i]; r.Uses(index) {
			used[r.Dst] = true
		}
	}
	for i := range n.Routes {
		change := &n.Routes[i]
		if change.At >= from && used[change.Route.Dst] && change.Removed == change.Route.Uses(index) {
			return change.At, true
		}
	}
	return 0, false
}

// CarrierLoss returns when the later end of a link first told of a lost carrier, from a moment
// on. It is zero if neither did.
func (r *Record) CarrierLoss(link topologies.LinkID, from time.Duration) time.Duration {
	var latest time.Duration
	for i := range r.Nodes {
		changes := r.Nodes[i].Carriers
		first := slices.IndexFunc(changes, func(c CarrierChange) bool { return c.Arc.Link() == link && c.At >= from })
		if first >= 0 && !changes[first].Up {
			latest = max(latest, changes[first].At)
		}
	}
	return latest
}

// lastHellos returns the latest hello of a protocol that each sender got across an arc by a moment.
func (r *Record) lastHellos(arc topologies.ArcID, protocol Protocol, by time.Duration) map[[6]byte]Packet {
	last := map[[6]byte]Packet{}
	for _, packets := range [][]Packet{r.Earlier, r.Packets} {
		for _, p := range packets {
			if p.Arc == arc && p.Protocol == protocol && p.Kind == Hello && p.At <= by {
				last[p.Sender] = p
			}
		}
	}
	return last
}

// carries reports whether a protocol was ever seen on a link.
func (r *Record) carries(link topologies.LinkID, protocol Protocol) bool {
	onLink := func(p Packet) bool { return p.Arc.Link() == link && p.Protocol == protocol }
	return slices.ContainsFunc(r.Earlier, onLink) || slices.ContainsFunc(r.Packets, onLink)
}
