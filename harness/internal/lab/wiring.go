package lab

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"

	"github.com/faultline-net/faultline/harness/internal/kernel/rtnl"
	"github.com/faultline-net/faultline/harness/internal/kernel/shaper"
	"github.com/faultline-net/faultline/harness/internal/parallel"
	"github.com/faultline-net/faultline/harness/internal/relay"
	"github.com/faultline-net/faultline/topologies"
)

// junctionOf returns where the halves of an arc's link meet, or nil if it is one veth pair.
func (l *Built) junctionOf(arc topologies.Arc) *junction {
	if relay.Needed(l.graph.Links()[arc.Link]) {
		return l.relayed
	}
	return l.patch
}

func (l *Built) arcsThrough(j *junction) []topologies.Arc {
	return slices.DeleteFunc(slices.Clone(l.graph.Arcs()), func(arc topologies.Arc) bool { return l.junctionOf(arc) != j })
}

// connect makes every link, and then brings up every port.
func (l *Built) connect(ctx context.Context) error {
	if err := l.openJunctions(); err != nil {
		return err
	}
	if err := parallel.Each(ctx, len(l.nodes), parallel.Cores(), l.addVeths); err != nil {
		return err
	}
	if l.patch != nil {
		if err := l.patch.crossConnect(l.arcsThrough(l.patch)); err != nil {
			return err
		}
	}
	for _, j := range []*junction{l.relayed, l.patch} {
		if j == nil {
			continue
		}
		for _, arc := range l.arcsThrough(j) {
			l.setMTU(j.conn, relay.Index(arc.ID), arc)
			j.conn.SetUp(relay.Index(arc.ID), true)
		}
		if err := j.conn.Flush(); err != nil {
			return err
		}
	}
	return parallel.Each(ctx, len(l.nodes), parallel.Cores(), l.configure)
}

func (l *Built) openJunctions() (err error) {
	if l.config.PullCables {
		if l.patch, err = newJunction(); err != nil {
			return err
		}
	}
	if !slices.ContainsFunc(l.graph.Links(), relay.Needed) {
		return nil
	}
	if l.relayed, err = newJunction(); err != nil {
		return err
	}
	return l.relayed.ns.Do(func() (err error) {
		l.relay, err = relay.Start(l.graph, l.config.Seed)
		return err
	})
}

// addVeths makes the veth pairs that fall to one node.
func (l *Built) addVeths(id topologies.RouterID) error {
	conn := l.nodes[id].conn
	for _, arc := range l.graph.Out(id) {
		reverse := l.graph.Arcs()[arc.ID.Reverse()]
		switch j := l.junctionOf(arc); {
		case j != nil:
			conn.AddVeth(l.end(arc), j.end(arc.ID))
		case arc.ID < reverse.ID:
			conn.AddVeth(l.end(arc), l.end(reverse))
		}
	}
	if err := conn.Flush(); err != nil {
		return fmt.Errorf("linking %s: %w", l.graph.RouterName(id), err)
	}
	return nil
}

// end describes the port that an arc leaves by.
func (l *Built) end(arc topologies.Arc) rtnl.VethEnd {
	port := l.config.Network.Port(arc.ID)
	return rtnl.VethEnd{Name: port.Name, Index: port.Index, MAC: [6]byte(port.MAC), Namespace: l.Namespace(arc.From).FD()}
}

func (l *Built) setMTU(conn *rtnl.Conn, index int, arc topologies.Arc) {
	if mtu := l.config.Network.Port(arc.ID).MTU; mtu > 0 {
		conn.SetMTU(index, mtu)
	}
}

// configure addresses a node's interfaces, and sets up those that no failure holds down.
func (l *Built) configure(id topologies.RouterID) error {
	n := l.nodes[id]
	if l.hasLateSysctls(id) {
		if err := n.Namespace().Do(func() error { return l.setSysctls(id, afterLinks) }); err != nil {
			return err
		}
	}
	if address := l.config.Network.Nodes[id].Address; address.IsValid() {
		n.conn.AddAddress(rtnl.Loopback, netip.PrefixFrom(address, address.BitLen()))
	}
	n.conn.SetUp(rtnl.Loopback, true)
	var lossy, limited []topologies.Arc
	for _, arc := range l.graph.Out(id) {
		port := l.config.Network.Port(arc.ID)
		n.conn.SetAlias(port.Index, "to "+l.graph.RouterName(arc.To))
		l.setMTU(n.conn, port.Index, arc)
		if port.Address.IsValid() {
			n.conn.AddAddress(port.Index, port.Address)
		}
		if l.junctionOf(arc) != nil || !l.arcs[arc.ID].down {
			l.plugIn(n.conn, arc.ID)
		}
		if l.loss(arc) > 0 {
			lossy = append(lossy, arc)
		}
		if l.graph.Links()[arc.Link].Rate > 0 {
			limited = append(limited, arc)
		}
	}
	if err := n.conn.Flush(); err != nil {
		return fmt.Errorf("configuring %s: %w", l.graph.RouterName(id), err)
	}
	if l.isSegment(id) {
		if err := n.Namespace().Do(func() error { return l.bridge(id) }); err != nil {
			return fmt.Errorf("making the bridge of %s: %w", l.graph.RouterName(id), err)
		}
	}
	if err := l.setLosses(id, lossy); err != nil {
		return err
	}
	return l.limit(id, limited)
}

// plugIn sets a port up. A generated network has permanent neighbours, and setting
// the port down flushed its own, so that comes first.
func (l *Built) plugIn(conn *rtnl.Conn, arc topologies.ArcID) {
	port, peer := l.config.Network.Port(arc), l.config.Network.Peer(arc)
	if peer.Address.IsValid() {
		conn.AddNeighbour(port.Index, peer.Address.Addr(), [6]byte(peer.MAC))
	}
	conn.SetUp(port.Index, true)
}

// bridge joins a segment's ports, in the calling thread's namespace. It floods all
// multicast, as a plain switch does.
func (l *Built) bridge(id topologies.RouterID) error {
	bridge := &netlink.Bridge{LinkAttrs: netlink.NewLinkAttrs(), MulticastSnooping: new(false)}
	bridge.Name = "segment"
	if err := netlink.LinkAdd(bridge); err != nil {
		return err
	}
	for _, arc := range l.graph.Out(id) {
		port := &netlink.Device{LinkAttrs: netlink.LinkAttrs{Index: l.config.Network.Port(arc.ID).Index}}
		if err := netlink.LinkSetMaster(port, bridge); err != nil {
			return err
		}
	}
	return netlink.LinkSetUp(bridge)
}

// setLosses drops frames as they leave their own node, even on a link with a junction:
// what tc redirects there passes no nftables hook.
func (l *Built) setLosses(id topologies.RouterID, arcs []topologies.Arc) error {
	return l.nodes[id].dropper.set(l.lossesOf(l.config.Network, arcs))
}

// setPlugs cuts a link at its junction, if it has one, and otherwise by setting one end down.
func (l *Built) setPlugs(id topologies.RouterID, arcs []topologies.Arc) error {
	conn := l.nodes[id].conn
	for _, arc := range arcs {
		switch j := l.junctionOf(arc); {
		case j != nil:
			j.conn.SetUp(relay.Index(arc.ID), !l.unplugged(arc.ID))
			j.conn.SetUp(relay.Index(arc.ID.Reverse()), !l.unplugged(arc.ID))
		case l.arcs[arc.ID].down:
			conn.SetUp(l.config.Network.Port(arc.ID).Index, false)
		default:
			l.plugIn(conn, arc.ID)
		}
	}
	errs := []error{conn.Flush()}
	for _, j := range []*junction{l.relayed, l.patch} {
		if j != nil {
			errs = append(errs, j.conn.Flush())
		}
	}
	return errors.Join(errs...)
}

// LinkBucket is the limit of a link with a Rate: 2 ms of burst and 50 ms of
// queue, and at least a few full frames of each.
func LinkBucket(rate float64) shaper.Bucket {
	const frame, most = 1600, 1 << 30
	bytesIn := func(seconds float64, frames int) uint32 {
		return uint32(min(max(rate/8*seconds, float64(frames*frame)), most))
	}
	return shaper.Bucket{Rate: rate, Burst: bytesIn(0.002, 2), Queue: bytesIn(0.050, 16)}
}

func (l *Built) limit(id topologies.RouterID, arcs []topologies.Arc) error {
	if len(arcs) == 0 {
		return nil
	}
	return l.Namespace(id).Do(func() error {
		s, err := shaper.Open()
		if err != nil {
			return err
		}
		defer s.Close()
		for _, arc := range arcs {
			bucket := LinkBucket(l.graph.Links()[arc.Link].Rate)
			if err := s.Limit(l.config.Network.Port(arc.ID).Index, bucket); err != nil {
				return err
			}
		}
		return nil
	})
}
