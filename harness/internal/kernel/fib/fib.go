// Package fib reads the kernel's routes, from a dump or from its notifications.
package fib

import (
	"fmt"
	"net/netip"
	"slices"
	"strings"
)

// Route is one route of either family.
type Route struct {
	Dst      netip.Prefix
	Type     Type
	Protocol Protocol
	Table    uint32
	Metric   uint32
	Hops     []Hop
}

// Hop is a next hop.
type Hop struct {
	// Index is the interface's.
	Index    int
	Gateway  netip.Addr
	LinkDown bool
}

// Type says what a route does with a packet. The values are the kernel's.
type Type uint8

// The types that matter here.
const (
	Unicast     Type = 1
	Local       Type = 2
	Blackhole   Type = 6
	Unreachable Type = 7
	Prohibit    Type = 8
)

// Protocol says who made a route. The values are the kernel's.
type Protocol uint8

// The routing protocols.
const (
	BIRD  Protocol = 12
	Babel Protocol = 42
	BGP   Protocol = 186
	ISIS  Protocol = 187
	OSPF  Protocol = 188
	RIP   Protocol = 189
	EIGRP Protocol = 192
)

// The kernel's own tables.
const (
	MainTable  = 254
	LocalTable = 255
)

var (
	typeNames     = map[Type]string{Local: "local", Blackhole: "blackhole", Unreachable: "unreachable", Prohibit: "prohibit"}
	protocolNames = map[Protocol]string{
		2: "kernel", 3: "boot", 4: "static", 9: "ra", 11: "zebra", 16: "dhcp", 18: "keepalived", 196: "static",
		BIRD: "bird", Babel: "babel", BGP: "bgp", ISIS: "isis", OSPF: "ospf", RIP: "rip", EIGRP: "eigrp",
	}
)

func (p Protocol) String() string {
	if name, known := protocolNames[p]; known {
		return name
	}
	return fmt.Sprint(uint8(p))
}

// IsDynamic reports whether such a route was learnt from neighbours.
func (p Protocol) IsDynamic() bool {
	return slices.Contains([]Protocol{BIRD, Babel, BGP, ISIS, OSPF, RIP, EIGRP}, p)
}

// IsLinkState reports whether it is OSPF or IS-IS.
func (p Protocol) IsLinkState() bool { return p == OSPF || p == ISIS }

// Forwards reports whether the route sends packets on. A nil route does not.
func (r *Route) Forwards() bool { return r != nil && r.Type == Unicast }

// Uses reports whether a next hop leaves by an interface. A nil route has none.
func (r *Route) Uses(index int) bool {
	return r != nil && slices.ContainsFunc(r.Hops, func(h Hop) bool { return h.Index == index })
}

// Replaces reports whether both have one place in the kernel's tables.
func (r *Route) Replaces(other *Route) bool {
	return r.Dst == other.Dst && r.Table == other.Table && r.Metric == other.Metric
}

// Best returns the route that an address takes, or nil. Where several tables have one,
// it knows nothing of the rules that choose between them.
func Best(routes []Route, address netip.Addr) *Route {
	var best *Route
	for i := range routes {
		r := &routes[i]
		if !r.Dst.Contains(address) {
			continue
		}
		if best == nil || r.Dst.Bits() > best.Dst.Bits() || (r.Dst.Bits() == best.Dst.Bits() && r.Metric < best.Metric) {
			best = r
		}
	}
	return best
}

// Table is the routes of one namespace.
type Table struct {
	Routes []Route
	// Names holds those of the interfaces, by index.
	Names map[int]string
}

// Lines lists at most so many routes, much as "ip route" does. Those that cover the
// address come first. It leaves out the local table, and routes to link-local addresses.
func (t *Table) Lines(first netip.Addr, most int) []string {
	var lines []string
	for _, covering := range []bool{true, false} {
		for i := range t.Routes {
			r := &t.Routes[i]
			if len(lines) < most && r.Dst.Contains(first) == covering && r.IsListed() {
				lines = append(lines, t.describe(r))
			}
		}
	}
	return lines
}

// IsListed reports whether the route is about other nodes, and not only the kernel's housekeeping.
func (r *Route) IsListed() bool {
	return r.Table != LocalTable && !r.Dst.Addr().IsLinkLocalUnicast()
}

func (t *Table) describe(r *Route) string {
	words := []string{typeNames[r.Type], r.Dst.String()}
	for _, hop := range r.Hops {
		if len(r.Hops) > 1 {
			words = append(words, "nexthop")
		}
		if hop.Gateway.IsValid() {
			words = append(words, "via", hop.Gateway.String())
		}
		if name := t.Names[hop.Index]; name != "" {
			words = append(words, "dev", name)
		}
		if hop.LinkDown {
			words = append(words, "linkdown")
		}
	}
	words = append(words, "proto", r.Protocol.String())
	if r.Metric > 0 {
		words = append(words, fmt.Sprint("metric ", r.Metric))
	}
	if r.Table != MainTable {
		words = append(words, fmt.Sprint("table ", r.Table))
	}
	return strings.TrimSpace(strings.Join(words, " "))
}
