package attach

import (
	"testing"

	. "github.com/onsi/gomega"
	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/topologies"
)

func TestABadSourceIsExplained(t *testing.T) {
	for _, source := range []string{"", "fabric", "clab:", "netns:", "docker:label", "podman:lab"} {
		NewWithT(t).Expect(Discover(t.Context(), source)).Error().To(MatchError(ContainSubstring("want clab:NAME")), source)
	}
}

// veth is one end of a pair that is up. Its peer is in the namespace with the given number.
func veth(name string, index, peerNamespace, peerIndex int) *netlink.Veth {
	return &netlink.Veth{LinkAttrs: netlink.LinkAttrs{
		Name: name, Index: index, NetNsID: peerNamespace, ParentIndex: peerIndex, RawFlags: unix.IFF_LOWER_UP,
	}}
}

// line is the nodes a, b and c in a row. Each numbers a namespace by its node.
func line() ([]member, []inventory) {
	nodeOf := map[int]int{0: 0, 1: 1, 2: 2}
	return []member{{name: "a"}, {name: "b"}, {name: "c"}}, []inventory{
		{nodeOf: nodeOf, links: []netlink.Link{veth("eth1", 10, 1, 11)}},
		{nodeOf: nodeOf, links: []netlink.Link{veth("eth1", 11, 0, 10), veth("eth2", 12, 2, 13)}},
		{nodeOf: nodeOf, links: []netlink.Link{veth("eth1", 13, 1, 12)}},
	}
}

func describeLine(t *testing.T, members []member, inventories []inventory, runs daemons) *network.Network {
	t.Helper()
	cables, _ := findCables(members, inventories)
	n, err := newNetwork("netns:line", members, cables)
	NewWithT(t).Expect(err).NotTo(HaveOccurred())
	for i := range members {
		describeNode(n, topologies.RouterID(i), &inventories[i], runs)
	}
	return n
}

func TestALinkThatIsDownIsLeftOut(t *testing.T) {
	g := NewWithT(t)
	members, inventories := line()
	inventories[1].links[1].Attrs().RawFlags = 0
	cables, notes := findCables(members, inventories)
	g.Expect(cables).To(HaveLen(1))
	g.Expect(notes).To(ConsistOf("the link from b:eth2 to c:eth1 is down, and is left out"))
}

func TestEveryWayOutOfTheLabIsAnExit(t *testing.T) {
	const outside, none = 9, -1
	members, inventories := line()
	inventories[0].links = append(inventories[0].links,
		// Its peer has the index of one of b's ports, in another namespace.
		veth("eth0", 20, outside, 11),
		&netlink.Macvlan{LinkAttrs: netlink.LinkAttrs{Name: "uplink", Index: 21, NetNsID: outside}},
		&netlink.Device{LinkAttrs: netlink.LinkAttrs{Name: "card", Index: 22, NetNsID: none}},
		&netlink.Bridge{LinkAttrs: netlink.LinkAttrs{Name: "br0", Index: 23, NetNsID: none}},
	)
	g := NewWithT(t)
	n := describeLine(t, members, inventories, daemons{})
	g.Expect(n.Graph.NumLinks()).To(Equal(2))
	g.Expect(n.Nodes[0].Exits).To(ConsistOf("eth0", "uplink", "card"))
}

func TestARoleFollowsFromWhatANodeDoes(t *testing.T) {
	bridge := func(b *inventory) {
		for _, link := range b.links {
			link.Attrs().MasterIndex = 30
		}
		b.links = append(b.links, &netlink.Bridge{LinkAttrs: netlink.LinkAttrs{Index: 30, NetNsID: -1}})
	}
	for name, c := range map[string]struct {
		change func(*inventory)
		runs   daemons
		role   network.Role
		unread bool
	}{
		"two ports":                {change: func(*inventory) {}, role: network.Host},
		"forwarding":               {change: func(b *inventory) { b.forwarding = true }, role: network.Router},
		"a bridge":                 {change: bridge, role: network.Segment},
		"a program and no address": {change: func(*inventory) {}, runs: daemons{others: true}, role: network.Router, unread: true},
	} {
		members, inventories := line()
		c.change(&inventories[1])
		node := describeLine(t, members, inventories, c.runs).Nodes[1]
		NewWithT(t).Expect(node).To(And(HaveField("Role", c.role), HaveField("Unread", c.unread)), name)
	}
}
