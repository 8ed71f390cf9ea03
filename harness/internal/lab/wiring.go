package lab

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"

	"github.com/vishvananda/netlink"

	"github.com/faultline-net/faultline/harness/internal/kernel/rtnl"
	"github.com/faultline-net/faultline/harness/internal/parallel"
	"github.com/faultline-net/faultline/harness/internal/relay"
	"github.com/faultline-net/faultline/topologies"
)

// meetsAtJunction reports whether an arc's link is two veth pairs, and not one.
func (l *Built) meetsAtJunction(arc topologies.Arc) bool {
	return l.config.PullCables || l.relayed[arc.Link]
}

// connect makes every link, and then brings up every port.
func (l *Built) connect(ctx context.Context) (err error) {
	hasRelay := slices.Contains(l.relayed, true)
	if l.config.PullCables || hasRelay {
		if l.junction, err = newJunction(); err != nil {
			return err
		}
	}
	if hasRelay {
		if err := l.updateRelay(); err != nil {
			return err
		}
	}
	if err := parallel.Each(ctx, len(l.nodes), parallel.Cores(), l.addVeths); err != nil {
		return err
	}
	if l.junction != nil {
		if err := l.joinHalves(); err != nil {
			return err
		}
	}
	return parallel.Each(ctx, len(l.nodes), parallel.Cores(), l.configure)
}

// joinHalves brings up the junction's ends of the links.
func (l *Built) joinHalves() error {
	j := l.junction
	var direct []topologies.Arc
	for _, arc := range l.graph.Arcs() {
		if !l.meetsAtJunction(arc) {
			continue
		}
		if !l.relayed[arc.Link] {
			direct = append(direct, arc)
		}
		l.setMTU(j.conn, relay.Index(arc.ID), arc)
		j.conn.SetUp(relay.Index(arc.ID), true)
	}
	if err := j.crossConnect(direct); err != nil {
		return err
	}
	return j.conn.Flush()
}

// addVeths makes the veth pairs that fall to one node.
func (l *Built) addVeths(id topologies.RouterID) error {
	conn := l.nodes[id].conn
	for _, arc := range l.graph.Out(id) {
		reverse := l.graph.Arcs()[arc.ID.Reverse()]
		switch {
		case l.meetsAtJunction(arc):
			conn.AddVeth(l.end(arc), l.junction.end(arc.ID))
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
	var lossy []topologies.Arc
	for _, arc := range l.graph.Out(id) {
		port := l.config.Network.Port(arc.ID)
		n.conn.SetAlias(port.Index, "to "+l.graph.RouterName(arc.To))
		l.setMTU(n.conn, port.Index, arc)
		if port.Address.IsValid() {
			n.conn.AddAddress(port.Index, port.Address)
		}
		if l.meetsAtJunction(arc) || !l.arcs[arc.ID].down {
			l.plugIn(n.conn, arc.ID)
		}
		if l.loss(arc) > 0 || l.arcs[arc.ID].wire.MTU > 0 {
			lossy = append(lossy, arc)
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
	return l.limit(id, l.graph.Out(id))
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
		switch {
		case l.meetsAtJunction(arc):
			l.junction.conn.SetUp(relay.Index(arc.ID), !l.unplugged(arc.ID))
			l.junction.conn.SetUp(relay.Index(arc.ID.Reverse()), !l.unplugged(arc.ID))
		case l.arcs[arc.ID].down:
			conn.SetUp(l.config.Network.Port(arc.ID).Index, false)
		default:
			l.plugIn(conn, arc.ID)
		}
	}
	if l.junction == nil {
		return conn.Flush()
	}
	return errors.Join(conn.Flush(), l.junction.conn.Flush())
}
