package attach

import (
	"context"
	"fmt"
	"os"
	"slices"
	"strings"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/topologies"
)

// Found is a running lab.
type Found struct {
	Network *network.Network
	// Namespaces is indexed by RouterID. The caller must close them.
	Namespaces []*netns.Namespace
	// Started is when the youngest of its routing daemons was, or zero.
	Started time.Time
}

// Close lets go of the namespaces.
func (f *Found) Close() {
	for _, ns := range f.Namespaces {
		_ = ns.Close() // closing the descriptor changes nothing in the namespace
	}
}

// Discover reads the running lab that a source such as "clab:NAME" stands for.
func Discover(ctx context.Context, source string) (*Found, error) {
	members, notes, err := openMembers(ctx, source)
	if err != nil {
		return nil, err
	}
	found, err := describe(source, members)
	if err != nil {
		closeMembers(members)
		return nil, err
	}
	found.Network.Notes = append(notes, found.Network.Notes...)
	return found, nil
}

// inventory is what one node's namespace holds.
type inventory struct {
	links []netlink.Link
	// nodeOf gives the node that each of the kernel's numbers for other namespaces stands for.
	nodeOf     map[int]int
	forwarding bool
	// addressed lists the interfaces that have a global address.
	addressed []int
}

// cable is a veth pair between two nodes.
type cable struct {
	a, b         int
	aPort, bPort *netlink.LinkAttrs
}

func describe(source string, members []member) (*Found, error) {
	inventories := make([]inventory, len(members))
	for i, m := range members {
		err := m.ns.Do(func() (err error) {
			inventories[i], err = takeInventory(members)
			return err
		})
		if err != nil {
			return nil, fmt.Errorf("reading node %s: %w", m.name, err)
		}
	}
	cables, notes := findCables(members, inventories)
	if len(cables) == 0 {
		return nil, fmt.Errorf("no veth pair that is up joins two nodes of %s", source)
	}
	n, err := newNetwork(source, members, cables)
	if err != nil {
		return nil, err
	}
	n.Notes = notes
	found := &Found{Network: n}
	daemons := findDaemons(members)
	for i, m := range members {
		found.Namespaces = append(found.Namespaces, m.ns)
		describeNode(n, topologies.RouterID(i), &inventories[i], daemons[i])
		if started := daemons[i].started; started.After(found.Started) {
			found.Started = started
		}
	}
	noteExits(n)
	return found, nil
}

// takeInventory reads the calling thread's namespace.
func takeInventory(members []member) (inventory, error) {
	// Listing the links makes the kernel number the namespaces of their peers.
	links, err := netlink.LinkList()
	if err != nil {
		return inventory{}, err
	}
	found := inventory{links: links, nodeOf: map[int]int{}}
	for i, m := range members {
		id, err := netlink.GetNetNsIdByFd(m.ns.FD())
		if err != nil {
			return found, err
		}
		if id >= 0 {
			found.nodeOf[id] = i
		}
	}
	addresses, err := netlink.AddrList(nil, netlink.FAMILY_ALL)
	if err != nil {
		return found, err
	}
	for _, a := range addresses {
		if a.IP.IsGlobalUnicast() {
			found.addressed = append(found.addressed, a.LinkIndex)
		}
	}
	for _, file := range []string{"ipv4/ip_forward", "ipv6/conf/all/forwarding"} {
		value, _ := os.ReadFile("/proc/sys/net/" + file) // a kernel without IPv6 has only the first
		found.forwarding = found.forwarding || strings.TrimSpace(string(value)) == "1"
	}
	return found, nil
}

// peerOf finds the other end of a veth, if that is in another node.
func peerOf(inventories []inventory, node int, link netlink.Link) (int, *netlink.LinkAttrs) {
	attrs := link.Attrs()
	other, inLab := inventories[node].nodeOf[attrs.NetNsID]
	if link.Type() != "veth" || !inLab || other == node {
		return 0, nil
	}
	for _, peer := range inventories[other].links {
		if peer.Attrs().Index == attrs.ParentIndex {
			return other, peer.Attrs()
		}
	}
	return 0, nil
}

func findCables(members []member, inventories []inventory) (cables []cable, notes []string) {
	for a := range inventories {
		for _, link := range inventories[a].links {
			b, peer := peerOf(inventories, a, link)
			if peer == nil || b < a {
				continue
			}
			own := link.Attrs()
			name := fmt.Sprintf("%s:%s to %s:%s", members[a].name, own.Name, members[b].name, peer.Name)
			if own.RawFlags&unix.IFF_LOWER_UP == 0 {
				notes = append(notes, "the link from "+name+" is down, and is left out")
				continue
			}
			if own.Index == peer.Index {
				notes = append(notes, "both ends of "+name+" have one interface index, so the kernel may report its lost carrier up to a second late")
			}
			cables = append(cables, cable{a: a, b: b, aPort: own, bPort: peer})
		}
	}
	// By name, the links are in the same order however the lab was started.
	slices.SortStableFunc(cables, func(x, y cable) int {
		return slices.Compare([]string{members[x.a].name, x.aPort.Name}, []string{members[y.a].name, y.aPort.Name})
	})
	return cables, notes
}

func newNetwork(source string, members []member, cables []cable) (*network.Network, error) {
	routers := make([]topologies.Router, len(members))
	for i, m := range members {
		routers[i].Label = m.name
	}
	links := make([]topologies.Link, len(cables))
	for i, c := range cables {
		links[i] = topologies.Link{A: topologies.RouterID(c.a), B: topologies.RouterID(c.b), APort: c.aPort.Name, BPort: c.bPort.Name}
	}
	_, name, _ := strings.Cut(source, ":")
	g, err := topologies.New(name, routers, links)
	if err != nil {
		return nil, err
	}
	n := network.Bare(g)
	for _, arc := range g.Arcs() {
		c := cables[arc.Link]
		port := c.bPort
		if int(arc.From) == c.a {
			port = c.aPort
		}
		*n.Port(arc.ID) = network.Port{Name: port.Name, Index: port.Index, MAC: port.HardwareAddr, MTU: port.MTU}
	}
	return n, nil
}

// describeNode works out a node's role, its software, and its ways out of the lab.
func describeNode(n *network.Network, id topologies.RouterID, has *inventory, runs daemons) {
	node := &n.Nodes[id]
	node.Setup = runs.setup
	bridged, routed, addressed := 0, 0, 0
	for _, link := range has.links {
		attrs := link.Attrs()
		_, isPort := n.ArcAt(id, attrs.Index)
		switch {
		case isPort && has.isBridge(attrs.MasterIndex):
			bridged++
		case isPort:
			routed++
		case !staysInside(link):
			node.Exits = append(node.Exits, attrs.Name)
			continue
		}
		if slices.Contains(has.addressed, attrs.Index) {
			addressed++
		}
	}
	switch {
	case runs.setup != nil:
		node.Role = network.Router
	case bridged > 1 && routed == 0 && addressed == 0:
		node.Role = network.Segment
	case bridged > 1 || (bridged+routed > 1 && has.forwarding):
		node.Role = network.Router
		node.Unread = runs.others
	case bridged+routed > 1 && runs.others && addressed == 0:
		// It has no address on its ports, so a program of its own must forward.
		node.Role = network.Router
		node.Unread = true
	default:
		node.Role = network.Host
	}
}

func (i *inventory) isBridge(index int) bool {
	return slices.ContainsFunc(i.links, func(link netlink.Link) bool { return link.Attrs().Index == index && link.Type() == "bridge" })
}

// insideKinds are the interfaces that pass packets only to other interfaces of their node.
var insideKinds = []string{"bridge", "vxlan", "vlan", "vrf", "dummy", "bond", "macvlan", "ipvlan", "veth"}

// staysInside reports whether an interface that is no link of the lab cannot take a packet out of it.
func staysInside(link netlink.Link) bool {
	attrs := link.Attrs()
	if attrs.RawFlags&unix.IFF_LOOPBACK != 0 {
		return true
	}
	// One whose peer or parent is in another namespace has that namespace's number.
	return slices.Contains(insideKinds, link.Type()) && attrs.NetNsID < 0
}

func noteExits(n *network.Network) {
	var exits, unread []string
	for id, node := range n.Nodes {
		name := n.Graph.RouterName(topologies.RouterID(id))
		for _, exit := range node.Exits {
			exits = append(exits, name+":"+exit)
		}
		if node.Unread {
			unread = append(unread, name)
		}
	}
	if len(exits) > 0 {
		n.Notes = append(n.Notes, "these interfaces are no links of the lab, and probes are kept off them: "+strings.Join(exits, ", "))
	}
	if len(unread) > 0 {
		n.Notes = append(n.Notes, "the timers of "+strings.Join(unread, ", ")+" cannot be read; --wait says how long their routing may take")
	}
}
