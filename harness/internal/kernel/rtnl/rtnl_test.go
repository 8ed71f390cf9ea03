package rtnl_test

import (
	"net/netip"
	"strings"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/kernel/rtnl"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane/planetest"
	"github.com/faultline-net/faultline/topologies"
)

// bench is two routers with two links, and a connection to the first.
type bench struct {
	*WithT
	*planetest.Network
	conn *rtnl.Conn
}

func newBench(t *testing.T) *bench {
	b := &bench{WithT: NewWithT(t), Network: planetest.Pair(t, 2)}
	b.conn = planetest.Open(b.Network, 0, rtnl.Dial)
	t.Cleanup(func() { _ = b.conn.Close() })
	return b
}

// ip flushes the connection, and returns what "ip" then says in the first router.
func (b *bench) ip(args string) string {
	b.Expect(b.conn.Flush()).To(Succeed())
	return b.Run(0, "ip "+args)
}

func (b *bench) route(ports ...topologies.Port) *rtnl.Route {
	r := &rtnl.Route{Table: 2003, Dst: netip.PrefixFrom(b.Nodes[1].Address, 32), Metric: 7, Source: b.Nodes[0].Address}
	for _, p := range ports {
		arc := b.Graph.Out(0)[p].ID
		r.NextHops = append(r.NextHops, rtnl.NextHop{
			Index: b.Port(arc).Index, Gateway: b.Peer(arc).Address.Addr(), Weight: 1 + 255*int(p), Realm: uint16(5 * p),
		})
	}
	return r
}

func TestRoutes(t *testing.T) {
	b := newBench(t)
	b.conn.ReplaceRoute(b.route(0, 1))
	b.Expect(b.ip("route show table 2003")).To(Equal("198.18.0.2 proto static src 198.18.0.1 metric 7 " +
		"nexthop via 198.19.0.1 dev eth0 weight 1 nexthop via 198.19.0.3 realm 5 dev eth1 weight 256"))
	b.conn.ReplaceRoute(b.route())
	b.Expect(b.ip("route show table 2003")).To(Equal("blackhole 198.18.0.2 proto static metric 7"))
	// The second deletion finds nothing, which is no error.
	b.conn.DeleteRoute(b.route())
	b.conn.DeleteRoute(b.route())
	b.Expect(b.ip("route show table 2003")).To(BeEmpty())
}

func TestRules(t *testing.T) {
	b := newBench(t)
	for want, rule := range map[string]rtnl.Rule{
		"9: from all fwmark 0x3 iif eth1 lookup 3003": {Priority: 9, In: "eth1", Mark: 3, Table: 3003},
		"9: from all to 198.18.0.0/16 blackhole":      {Priority: 9, Dst: b.Loopbacks},
		"9: not from all fwmark 0 blackhole":          {Priority: 9, AnyMark: true},
	} {
		b.conn.AddRule(rule)
		b.conn.AddRule(rule)
		b.Expect(b.ip("rule show priority 9")).To(Equal(want))
		b.conn.DeleteRule(rule)
		b.conn.DeleteRule(rule)
		b.Expect(b.ip("rule show priority 9")).To(BeEmpty())
	}
}

func TestLinks(t *testing.T) {
	b := newBench(t)
	index := b.PortOf(0, 0).Index
	b.conn.SetAlias(index, strings.Repeat("x", 300))
	b.Expect(b.ip("address show eth0")).To(And(
		HavePrefix("1000: eth0@if1001"), ContainSubstring("02:fa:c6:13:00:00"), ContainSubstring("198.19.0.0/31")))
	b.Expect(b.ip("link show eth0")).To(HaveSuffix("alias " + strings.Repeat("x", 255)))
	b.Expect(b.ip("neighbour show dev eth0")).To(Equal("198.19.0.1 lladdr 02:fa:c6:13:00:01 PERMANENT"))

	b.conn.MoveLink(index, b.Namespaces[1].FD())
	b.Expect(b.conn.Flush()).To(MatchError(unix.EEXIST), "the other router has an eth0 too")
}

func TestTheFirstRefusalIsReportedAndTheRestIsDone(t *testing.T) {
	b := newBench(t)
	unreachable := b.route(0)
	unreachable.NextHops[0].Gateway = b.Nodes[1].Address
	b.conn.ReplaceRoute(unreachable)
	// These fill several batches, in which every other request is refused.
	const routes = 500
	for metric := range uint32(routes) {
		r := b.route()
		r.Metric = metric + 1
		b.conn.ReplaceRoute(r)
		b.conn.SetUp(99, true)
	}
	err := b.conn.Flush()
	b.Expect(err).To(MatchError(unix.ENETUNREACH))
	b.Expect(err).To(MatchError(HavePrefix("adding a route: Nexthop has invalid gateway")))
	b.Expect(strings.Count(b.ip("route show table 2003"), "blackhole")).To(Equal(routes))
}

func TestCarriers(t *testing.T) {
	b := newBench(t)
	watch := planetest.Open(b.Network, 0, rtnl.WatchCarriers)
	// Closing the watch ends a Next that would wait for ever.
	timeout := time.AfterFunc(planetest.Patience, func() { _ = watch.Close() })
	defer timeout.Stop()
	carrier := map[int]bool{}
	note := func(index int, has bool) { carrier[index] = has }
	first := b.PortOf(0, 0).Index
	second := b.PortOf(0, 1).Index

	b.Expect(watch.Current(note)).To(Succeed())
	b.Expect(carrier).To(And(HaveKeyWithValue(first, true), HaveKeyWithValue(second, true)))
	b.Plug(1, 0, false)
	for carrier[first] {
		b.Expect(watch.Next(note)).To(Succeed())
	}
	b.Expect(carrier[second]).To(BeTrue())

	// So many changes overflow the socket that the news of the last is lost.
	for i := range 2000 {
		b.conn.SetAlias(first, strings.Repeat("x", 1+i%2))
	}
	b.conn.SetUp(second, false)
	b.Expect(b.conn.Flush()).To(Succeed())
	for carrier[second] {
		b.Expect(watch.Next(note)).To(Succeed())
	}

	b.Expect(watch.Close()).To(Succeed())
	b.Expect(watch.Next(note)).To(MatchError(ContainSubstring("watching links")))
}
