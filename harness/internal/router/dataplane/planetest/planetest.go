// Package planetest builds small networks on which to test a data plane alone,
// with no agents: the test installs the tables and says which ports are up.
package planetest

import (
	"errors"
	"io/fs"
	"net/netip"
	"strconv"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/kernel/rtnl"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane"
	"github.com/faultline-net/faultline/internal/testenv"
	"github.com/faultline-net/faultline/topologies"
)

// Network is routers in namespaces of their own. It ends with its test.
type Network struct {
	*network.Network
	t          testing.TB
	Namespaces []*netns.Namespace
	Planes     []dataplane.Plane
	// Tables start empty, and take effect at Install.
	Tables []*agents.Table
	conns  []*rtnl.Conn
}

// Graph returns a graph with a link for each pair. A router's ports are in the order of its links.
func Graph(t testing.TB, routers int, pairs ...[2]topologies.RouterID) *topologies.Graph {
	t.Helper()
	names := make([]topologies.Router, routers)
	for r := range names {
		names[r].Name = "r" + strconv.Itoa(r)
	}
	var links []topologies.Link
	for _, pair := range pairs {
		links = append(links, topologies.Link{A: pair[0], B: pair[1]})
	}
	g, err := topologies.New("test", names, links)
	Must(t, err)
	return g
}

// Must ends the test on an error.
func Must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// Wire builds the routers of g that have links, which must be its first, and no planes.
func Wire(t testing.TB, g *topologies.Graph) *Network {
	t.Helper()
	described, err := network.Generate(g)
	Must(t, err)
	return WireNetwork(t, described)
}

// WireNetwork is Wire with addresses and interfaces of the test's choosing.
func WireNetwork(t testing.TB, described *network.Network) *Network {
	t.Helper()
	n := &Network{Network: described, t: t}
	g := n.Graph
	for r := topologies.RouterID(0); int(r) < g.NumRouters() && len(g.Out(r)) > 0; r++ {
		n.addRouter(r)
	}
	end := func(id topologies.ArcID) rtnl.VethEnd {
		port := n.Port(id)
		ns := n.Namespaces[g.Arcs()[id].From]
		return rtnl.VethEnd{Name: port.Name, Index: port.Index, MAC: [6]byte(port.MAC), Namespace: ns.FD()}
	}
	for id := topologies.ArcID(0); int(id) < len(g.Arcs()); id += 2 {
		n.conns[0].AddVeth(end(id), end(id.Reverse()))
	}
	Must(t, n.conns[0].Flush())
	for _, arc := range g.Arcs() {
		n.conns[arc.From].AddAddress(n.Port(arc.ID).Index, n.Port(arc.ID).Address)
		n.set(arc, true)
	}
	for _, arc := range g.Arcs() {
		n.await(arc)
	}
	return n
}

func (n *Network) addRouter(r topologies.RouterID) {
	ns, err := netns.New()
	if errors.Is(err, fs.ErrPermission) {
		testenv.Lacks(n.t, "this user may not make network namespaces")
	}
	Must(n.t, err)
	n.t.Cleanup(func() { _ = ns.Close() })
	var conn *rtnl.Conn
	Must(n.t, ns.Do(func() (err error) {
		for key, value := range map[string]string{"forwarding": "1", "ignore_routes_with_linkdown": "1", "rp_filter": "0", "accept_local": "1", "send_redirects": "0"} {
			err = errors.Join(err, netns.Sysctl("net.ipv4.conf.all."+key, value), netns.Sysctl("net.ipv4.conf.default."+key, value))
		}
		// A kernel may lack these two.
		_ = netns.Sysctl("net.ipv6.conf.default.disable_ipv6", "1")
		_ = netns.Sysctl("net.ipv4.fib_multipath_hash_seed", strconv.Itoa(int(r)+1))
		err = errors.Join(err, netns.Sysctl("net.ipv4.fib_multipath_hash_policy", "1"))
		if err == nil {
			conn, err = rtnl.Dial()
		}
		return err
	}))
	n.t.Cleanup(func() { _ = conn.Close() })
	conn.AddAddress(rtnl.Loopback, netip.PrefixFrom(n.Nodes[r].Address, 32))
	conn.SetUp(rtnl.Loopback, true)
	n.Namespaces = append(n.Namespaces, ns)
	n.conns = append(n.conns, conn)
	n.Tables = append(n.Tables, agents.NewTable(n.Graph))
}

// Build is Wire with a plane on every router.
func Build(t testing.TB, d dataplane.Driver, g *topologies.Graph) *Network {
	t.Helper()
	n := Wire(t, g)
	n.OpenPlanes(d)
	return n
}

// OpenPlanes puts a plane on every router.
func (n *Network) OpenPlanes(d dataplane.Driver) {
	t := n.t
	t.Helper()
	if err := d.Usable(); err != nil {
		testenv.Lacks(t, err.Error())
	}
	for r, ns := range n.Namespaces {
		plane, err := d.Open(ns, n.Network, topologies.RouterID(r))
		Must(t, err)
		n.Planes = append(n.Planes, plane)
		t.Cleanup(func() { Must(t, plane.Close()) })
	}
}

// Install gives each plane a copy of its table.
func (n *Network) Install() {
	n.t.Helper()
	for r, plane := range n.Planes {
		Must(n.t, plane.Install(n.Tables[r].Clone()))
	}
}

// Plug sets a port's interface up or down, and tells no plane.
func (n *Network) Plug(r topologies.RouterID, p topologies.Port, up bool) {
	n.t.Helper()
	arc := n.Graph.Out(r)[p]
	n.set(arc, up)
	if up {
		n.await(arc)
		n.await(n.Graph.Arcs()[arc.ID.Reverse()])
	}
}

// await returns once the kernel has started a port, which it does a moment after it gets carrier.
func (n *Network) await(arc topologies.Arc) {
	Must(n.t, n.Namespaces[arc.From].Do(func() error {
		for start := time.Now(); time.Since(start) < Patience; time.Sleep(time.Millisecond) {
			if port, err := netlink.LinkByIndex(n.Port(arc.ID).Index); err != nil || port.Attrs().OperState == netlink.OperUp {
				return err
			}
		}
		return errors.New("a port did not come up")
	}))
	// The kernel says so a little early, but holds a lock until it is done. Any change waits for that lock.
	n.conns[arc.From].SetUp(n.Port(arc.ID).Index, true)
	Must(n.t, n.conns[arc.From].Flush())
}

func (n *Network) set(port topologies.Arc, up bool) {
	arc := port.ID
	conn := n.conns[port.From]
	if up {
		conn.AddNeighbour(n.Port(arc).Index, n.Peer(arc).Address.Addr(), [6]byte(n.Peer(arc).MAC))
	}
	conn.SetUp(n.Port(arc).Index, up)
	Must(n.t, conn.Flush())
}

// Via returns the group of one hop.
func Via(p topologies.Port, tags ...agents.Tag) agents.Group {
	return agents.Group{{Port: p, Tags: agents.Tags(tags...)}}
}
