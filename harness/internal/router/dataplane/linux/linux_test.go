package linux_test

import (
	"testing"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane/linux"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane/planetest"
	"github.com/faultline-net/faultline/topologies"
)

// The tests of what every plane must do with packets are in package dataplane.

var via = planetest.Via

func twoLinks(t *testing.T) *planetest.Network {
	n := planetest.Pair(t, 2)
	n.OpenPlanes(linux.Driver)
	return n
}

func TestCheck(t *testing.T) {
	g := NewWithT(t)
	graph := planetest.Graph(t, 2, [2]topologies.RouterID{0, 1})
	check := func(key agents.Key, replicate bool, group agents.Group) error {
		table := agents.NewTable(graph)
		table.SetAction(key, agents.Action{Groups: []agents.Group{group}, Replicate: replicate})
		return linux.Driver.Check(table)
	}
	g.Expect(check(agents.Key{Tag: 63, Dst: 1}, false, via(0, 63))).To(Succeed())
	g.Expect(check(agents.Key{Tag: 64, Dst: 1}, false, via(0))).To(MatchError(ContainSubstring("needs 64 tags")))
	g.Expect(check(agents.To(1), false, via(0, 64))).To(MatchError(ContainSubstring("needs 64 tags")))
	g.Expect(check(agents.To(1), false, via(0, 1, 2))).To(MatchError("it stacks tags"))
	g.Expect(check(agents.To(1), true, via(0))).To(MatchError("it sends copies of a packet"))
	g.Expect(check(agents.Key{Tag: 1, Dst: agents.AnyRouter}, false, via(0))).To(MatchError("it forwards by label alone"))
}

func TestAPersonCanReadTheRoutes(t *testing.T) {
	g := NewWithT(t)
	n := twoLinks(t)
	n.Tables[0].Set(agents.To(1), via(0), via(1))
	n.Install()
	g.Expect(n.Run(0, "ip route show 198.18.0.2")).To(MatchRegexp("dev eth0 .*metric 1 .*dev eth1 .*metric 2"))
	g.Expect(n.Run(0, "nft list ruleset")).To(BeEmpty(), "a table with no tags used nftables")

	n.Tables[0].Set(agents.Key{In: agents.AnyPort, Tag: 3, Dst: 1}, via(0, 3))
	n.Tables[0].Set(agents.Key{In: 0, Tag: 3, Dst: 1}, via(1, 3))
	n.Tables[0].Set(agents.Key{In: 1, Dst: 1}, via(0))
	n.Tables[0].Set(agents.Key{In: agents.Local, Dst: 1}, via(1))
	n.Install()
	for _, rule := range []string{"fwmark 0x3 lookup 103", "fwmark 0x3 iif eth0 lookup 2003", "iif eth1 lookup 3000", "iif lo lookup 1000"} {
		g.Expect(n.Run(0, "ip rule")).To(ContainSubstring(rule))
	}

	n.Tables[0] = agents.NewTable(n.Graph)
	n.Install()
	g.Expect(n.Run(0, "ip route show table all proto static")).To(BeEmpty())
}

func TestATableThatIsRefusedChangesNothing(t *testing.T) {
	g := NewWithT(t)
	n := twoLinks(t)
	n.Tables[0].Set(agents.To(1), via(0))
	n.Install()
	n.Tables[0].Set(agents.To(1), via(1, 1, 2))
	g.Expect(n.Planes[0].Install(n.Tables[0])).To(MatchError(ContainSubstring("cannot install the table: it stacks tags")))
	g.Expect(n.Run(0, "ip route show 198.18.0.2")).To(ContainSubstring("dev eth0"))
}

func TestARouteOverAPortThatHasJustGoneDownIsMendedLater(t *testing.T) {
	g := NewWithT(t)
	n := twoLinks(t)
	n.Plug(0, 0, false)
	// The plane has not heard yet, and the kernel refuses the whole route.
	n.Tables[0].Set(agents.To(1), agents.Group{{Port: 0}, {Port: 1}})
	n.Install()
	g.Expect(n.Run(0, "ip route show 198.18.0.2")).To(BeEmpty())
	g.Expect(n.Planes[0].SetPort(0, dataplane.NoCarrier)).To(Succeed())
	g.Expect(n.Run(0, "ip route show 198.18.0.2")).To(ContainSubstring("dev eth1"))
}
