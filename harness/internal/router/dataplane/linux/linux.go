// Package linux installs a table as ordinary routes, rules and nftables sets.
//
// Each incoming port and tag has a routing table, and rules choose among them.
// Each group is one route, with its rank as the metric, so when a port loses
// carrier the kernel moves on to the next group by itself. The tag is the DSCP
// field: nftables turns it into a mark for the rules on the way in, and on the way
// out rewrites it from the realm of the next hop that the packet took.
package linux

import (
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/kernel/rtnl"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane"
	"github.com/faultline-net/faultline/topologies"
)

// Driver is the Linux data plane.
var Driver = dataplane.Driver{Name: "linux", Check: check, Usable: func() error { return nil }, Open: open, FilesPerRouter: 2}

const (
	maxTag    = 63
	maxWeight = 256
	// untagRealm stands for tag 0, since realm 0 is no realm.
	untagRealm = maxTag + 1
	// dropMetric ranks below every group.
	dropMetric = 1 << 16
)

// Rule priorities, in the order of agents.Table.Lookup.
const (
	portAndTagRules = 100 * (iota + 1)
	tagRules
	localRule
	otherTagsRule
	portRules
)

// blockRule is the priority of the rule in block.go, which comes before all others.
const blockRule = 50

func check(t *agents.Table) error {
	highest := agents.Untagged
	for k, action := range t.All() {
		switch {
		case k.Dst == agents.AnyRouter:
			return errors.New("it forwards by label alone")
		case action.Replicate:
			return errors.New("it sends copies of a packet")
		}
		highest = max(highest, k.Tag)
		for _, group := range action.Groups {
			for _, h := range group {
				if h.Tags.Depth() > 1 {
					return errors.New("it stacks tags")
				}
				highest = max(highest, h.Tags.Top())
			}
		}
	}
	if highest > maxTag {
		return fmt.Errorf("it needs %d tags, and DSCP carries only %d", highest, maxTag)
	}
	return nil
}

type plane struct {
	network *network.Network
	self    topologies.RouterID
	ports   []topologies.Arc
	conn    *rtnl.Conn
	filter  *filter

	table *agents.Table
	state []dataplane.PortState
	rules map[uint32]bool // by routing table
	hops  []rtnl.NextHop  // scratch
	// stale is set when the kernel refused a route over a port that had just
	// gone down. Word of that port is on its way, and everything is written again then.
	stale bool
	// blocked is set while a rule drops everything, and table is the one behind it.
	blocked bool
}

func open(ns *netns.Namespace, n *network.Network, self topologies.RouterID) (dataplane.Plane, error) {
	p := &plane{
		network: n,
		self:    self,
		ports:   n.Graph.Out(self),
		filter:  &filter{ns: ns, network: n, self: self},
		table:   agents.NewTable(n.Graph),
		state:   make([]dataplane.PortState, len(n.Graph.Out(self))),
		rules:   map[uint32]bool{unix.RT_TABLE_MAIN: true},
	}
	err := ns.Do(func() (err error) {
		p.conn, err = rtnl.Dial()
		return err
	})
	if err != nil {
		return nil, err
	}
	return p, nil
}

func (p *plane) Close() error { return errors.Join(p.conn.Close(), p.filter.close()) }

func (p *plane) Install(t *agents.Table) error {
	if err := check(t); err != nil {
		return fmt.Errorf("the linux data plane cannot install the table: %w", err)
	}
	if p.canBlock(t) {
		p.setBlocked(true)
		return p.flush()
	}
	if err := p.filter.setDiscards(t.Discards); err != nil {
		return err
	}
	first, err := p.filter.addTags(t)
	if err != nil {
		return err
	}
	if first {
		p.conn.AddRule(rtnl.Rule{Priority: otherTagsRule, AnyMark: true})
	}
	old := p.table
	p.table = t
	for k, action := range t.All() {
		was, had := old.Get(k)
		if !had {
			p.addEntry(k)
		}
		for rank, group := range action.Groups {
			if rank >= len(was.Groups) || !slices.Equal(group, was.Groups[rank]) {
				p.writeGroup(k, rank, group)
			}
		}
	}
	for k, was := range old.All() {
		action, kept := t.Get(k)
		if !kept && p.needsBlackHole(k) {
			p.conn.DeleteRoute(p.route(k, dropMetric))
		}
		for rank := len(was.Groups) - 1; rank >= len(action.Groups); rank-- {
			p.writeGroup(k, rank, nil)
		}
	}
	p.setBlocked(false)
	return p.flush()
}

func (p *plane) SetPort(port topologies.Port, state dataplane.PortState) error {
	p.state[port] = state
	if state == dataplane.NoCarrier && !p.stale {
		return nil
	}
	// Setting a link down deleted the routes through it, so Up writes them again too.
	for k, action := range p.table.All() {
		for rank, group := range action.Groups {
			if p.stale || slices.ContainsFunc(group, func(h agents.Hop) bool { return h.Port == port }) {
				p.writeGroup(k, rank, group)
			}
		}
	}
	p.stale = false
	return p.flush()
}

func (p *plane) flush() error {
	err := p.conn.Flush()
	if errors.Is(err, unix.ENETDOWN) || errors.Is(err, unix.ENETUNREACH) {
		p.stale = true
		return nil
	}
	return err
}

// tableOf numbers the routing tables so that a person can read them: 103 is tag
// 3, 2003 is tag 3 coming in on eth0, 3000 is no tag on eth1, and 1000 is the
// router's own packets.
func tableOf(k agents.Key) uint32 {
	switch {
	case k.In == agents.Local:
		return 1000 + uint32(k.Tag)
	case k.In != agents.AnyPort:
		return 1000*uint32(k.In+2) + uint32(k.Tag)
	case k.Tag != agents.Untagged:
		return 100 + uint32(k.Tag)
	}
	return unix.RT_TABLE_MAIN
}

func (p *plane) route(k agents.Key, metric uint32) *rtnl.Route {
	return &rtnl.Route{
		Table:  tableOf(k),
		Dst:    netip.PrefixFrom(p.network.Nodes[k.Dst].Address, 32),
		Metric: metric,
		Source: p.network.Nodes[p.self].Address,
	}
}

// needsBlackHole reports whether an entry with no live port would let its packets fall
// through to another rule. Such an entry ends with a black hole.
func (p *plane) needsBlackHole(k agents.Key) bool { return k.In != agents.AnyPort || k.Dst == p.self }

// addEntry makes what a new entry needs besides its groups.
func (p *plane) addEntry(k agents.Key) {
	if p.needsBlackHole(k) {
		p.conn.ReplaceRoute(p.route(k, dropMetric))
	}
	if k.Dst == p.self && k.Tag != agents.Untagged {
		// The packet passes through its destination, so local delivery must rank below its tag.
		p.lowerLocalRule()
	}
	rule := rtnl.Rule{Table: tableOf(k), Mark: uint32(k.Tag)}
	if p.rules[rule.Table] {
		return
	}
	p.rules[rule.Table] = true
	if k.In == agents.Local {
		rule.In = "lo"
	} else if k.In != agents.AnyPort {
		rule.In = p.network.PortOf(p.self, k.In).Name
	}
	switch {
	case k.Tag == agents.Untagged:
		rule.Priority = portRules
	case k.In == agents.AnyPort:
		rule.Priority = tagRules
	default:
		rule.Priority = portAndTagRules
	}
	p.conn.AddRule(rule)
}

// lowerLocalRule moves the kernel's rule for local delivery from the front to localRule.
func (p *plane) lowerLocalRule() {
	if p.rules[unix.RT_TABLE_LOCAL] {
		return
	}
	p.rules[unix.RT_TABLE_LOCAL] = true
	p.conn.AddRule(rtnl.Rule{Priority: localRule, Table: unix.RT_TABLE_LOCAL})
	p.conn.DeleteRule(rtnl.Rule{Table: unix.RT_TABLE_LOCAL})
}

// writeGroup makes the kernel's route for a group hold the hops whose ports are up.
func (p *plane) writeGroup(k agents.Key, rank int, group agents.Group) {
	heaviest := maxWeight
	for _, h := range group {
		heaviest = max(heaviest, int(h.Weight))
	}
	p.hops = p.hops[:0]
	for _, h := range group {
		if p.state[h.Port] == dataplane.Up {
			arc := p.ports[h.Port].ID
			weight := max(1, (int(h.Weight)*maxWeight+heaviest/2)/heaviest)
			p.hops = append(p.hops, rtnl.NextHop{
				Index:   p.network.Port(arc).Index,
				Gateway: p.network.Peer(arc).Address.Addr(),
				Weight:  weight,
				Realm:   realm(k, h),
			})
		}
	}
	route := p.route(k, uint32(rank)+1)
	route.NextHops = p.hops
	if len(p.hops) == 0 {
		p.conn.DeleteRoute(route)
	} else {
		p.conn.ReplaceRoute(route)
	}
}

// realm is the new tag of a hop that changes it, and otherwise 0.
func realm(k agents.Key, h agents.Hop) uint16 {
	switch tag := h.Tags.Top(); tag {
	case k.Tag:
		return 0
	case agents.Untagged:
		return untagRealm
	default:
		return uint16(tag)
	}
}
