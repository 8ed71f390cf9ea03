package rtnl

import (
	"net/netip"

	"golang.org/x/sys/unix"
)

// Route is an IPv4 route. Table, Dst and Metric identify it.
type Route struct {
	Table uint32
	Dst   netip.Prefix
	// Metric must not be 0, which DeleteRoute would take for any.
	Metric uint32
	// Source is the address that the router's own packets get.
	Source netip.Addr
	// NextHops is empty for a black hole.
	NextHops []NextHop
}

// NextHop is one way of a route.
type NextHop struct {
	Index int
	// Gateway is not set for a destination on the link.
	Gateway netip.Addr
	// Weight is from 1 to 256.
	Weight int
	// Realm is a number that netfilter can read from the route that a packet took.
	Realm uint16
}

// route writes what identifies a route.
func (c *Conn) route(r *Route, scope, kind byte) {
	c.bytes(unix.AF_INET, byte(r.Dst.Bits()), 0, 0, unix.RT_TABLE_UNSPEC, unix.RTPROT_STATIC, scope, kind)
	c.u32(0)
	c.attrU32(unix.RTA_TABLE, r.Table)
	c.attrAddr(unix.RTA_DST, r.Dst.Addr())
	c.attrU32(unix.RTA_PRIORITY, r.Metric)
}

// ReplaceRoute adds the route or replaces it in one step.
func (c *Conn) ReplaceRoute(r *Route) {
	c.begin(request{what: "adding a route"}, unix.RTM_NEWROUTE, replace)
	defer c.end()
	if len(r.NextHops) == 0 {
		c.route(r, unix.RT_SCOPE_UNIVERSE, unix.RTN_BLACKHOLE)
		return
	}
	c.route(r, unix.RT_SCOPE_UNIVERSE, unix.RTN_UNICAST)
	c.attrAddr(unix.RTA_PREFSRC, r.Source)
	all := c.nest(unix.RTA_MULTIPATH)
	for _, h := range r.NextHops {
		// A struct rtnexthop starts with its length, just as an attribute does.
		one := c.nest(0)
		c.buf[one+3] = byte(h.Weight - 1)
		c.u32(uint32(h.Index))
		if h.Gateway.IsValid() {
			c.attrAddr(unix.RTA_GATEWAY, h.Gateway)
		}
		if h.Realm != 0 {
			c.attrU32(unix.RTA_FLOW, uint32(h.Realm))
		}
		c.unnest(one)
	}
	c.unnest(all)
}

// DeleteRoute removes the route if it is there.
func (c *Conn) DeleteRoute(r *Route) {
	c.begin(request{what: "deleting a route", harmless: unix.ESRCH}, unix.RTM_DELROUTE, 0)
	c.route(r, unix.RT_SCOPE_NOWHERE, unix.RTN_UNSPEC)
	c.end()
}

// Rule is a policy routing rule.
type Rule struct {
	Priority uint32
	// Dst, if set, must hold the packet's destination.
	Dst netip.Prefix
	// In names the incoming interface, if the rule has one.
	In string
	// Mark is matched unless it is 0. AnyMark matches every mark but 0.
	Mark    uint32
	AnyMark bool
	// Table 0 drops the packet.
	Table uint32
}

// AddRule adds the rule unless it is there.
func (c *Conn) AddRule(r Rule) {
	c.begin(request{what: "adding a rule", harmless: unix.EEXIST}, unix.RTM_NEWRULE, create)
	c.rule(r)
}

// DeleteRule removes the rule if it is there.
func (c *Conn) DeleteRule(r Rule) {
	c.begin(request{what: "deleting a rule", harmless: unix.ENOENT}, unix.RTM_DELRULE, 0)
	c.rule(r)
}

// rule writes the rule, and ends the request.
func (c *Conn) rule(r Rule) {
	action := byte(unix.FR_ACT_TO_TBL)
	if r.Table == 0 {
		action = unix.FR_ACT_BLACKHOLE
	}
	var flags uint32
	if r.AnyMark {
		flags = unix.FIB_RULE_INVERT
	}
	dstBits := byte(max(r.Dst.Bits(), 0))
	c.bytes(unix.AF_INET, dstBits, 0, 0, unix.RT_TABLE_UNSPEC, 0, 0, action)
	c.u32(flags)
	c.attrU32(unix.FRA_PRIORITY, r.Priority)
	c.attrU32(unix.FRA_TABLE, r.Table)
	if r.Dst.IsValid() {
		c.attrAddr(unix.FRA_DST, r.Dst.Addr())
	}
	if r.In != "" {
		c.attrString(unix.FRA_IIFNAME, r.In)
	}
	if r.Mark != 0 || r.AnyMark {
		c.attrU32(unix.FRA_FWMARK, r.Mark)
		c.attrU32(unix.FRA_FWMASK, ^uint32(0))
	}
	c.end()
}
