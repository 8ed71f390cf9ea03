package own

import (
	"net/netip"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/remote/startup"
	"github.com/faultline-net/faultline/harness/internal/routing"
	"github.com/faultline-net/faultline/topologies"
)

// pair is two routers on one link, each with the given FRR configuration.
func pair(t *testing.T, config string) *network.Network {
	t.Helper()
	g, err := topologies.Parse("pair", []byte("a b\n"))
	NewWithT(t).Expect(err).NotTo(HaveOccurred())
	n := network.Bare(g)
	for id := range n.Nodes {
		n.Nodes[id].Setup = &network.Setup{Software: network.FRR, Files: []network.File{{Path: network.FRRConfigFile, Content: []byte(config)}}}
	}
	return n
}

const bgp = "router bgp 1\n timers bgp 10 30\n neighbor eth0 interface remote-as external\n"

func TestTheWaitOutlastsTheHoldTime(t *testing.T) {
	g := NewWithT(t)
	w := WaitsOf(pair(t, bgp), 0)
	g.Expect(w.Detection).To(Equal(30 * time.Second))
	g.Expect(w.Recovery).To(BeNumerically(">", w.Detection))
	g.Expect(w.PerFailure(true) - w.PerFailure(false)).To(Equal(w.Detection))
}

func TestTheUsersLimitTakesThePlaceOfTheTimers(t *testing.T) {
	g := NewWithT(t)
	w := WaitsOf(pair(t, bgp), 7*time.Second)
	g.Expect(w.Detection).To(Equal(routing.Unknown))
	g.Expect([]time.Duration{w.Recovery, w.Healing, w.Converging}).To(HaveEach(7 * time.Second))
}

func TestSoftwareThatCannotBeReadGetsALongWait(t *testing.T) {
	g := NewWithT(t)
	n := pair(t, "")
	n.Nodes[1].Unread = true
	w := WaitsOf(n, 0)
	g.Expect(w.Detection).To(Equal(routing.Unknown))
	g.Expect(w.Recovery).To(Equal(unknownWait))
}

func address(prefix, port string) Address {
	return Address{Prefix: netip.MustParsePrefix(prefix), Interface: port, Own: port == "lo"}
}

func TestFlowsJoinUniqueAddressesOfOneFamily(t *testing.T) {
	const anycast = "198.18.9.1/24"
	book := addressBook{
		{address("198.18.0.1/32", "lo"), address("198.18.1.1/24", "eth1"), address("2001:db8::1/64", "eth1")},
		{address(anycast, "eth1"), address("198.18.1.2/24", "eth1"), address("2001:db8::2/64", "eth1")},
		{address(anycast, "eth1")},
	}
	ends := func(choose addressChoice) (texts []string) {
		for _, f := range flowsOf(book, []network.Pair{{Src: 0, Dst: 1}, {Src: 0, Dst: 2}}, choose) {
			texts = append(texts, f.From.String()+" "+f.To.String())
		}
		return texts
	}
	g := NewWithT(t)
	g.Expect(ends(mainAddresses)).To(ConsistOf("198.18.0.1 198.18.1.2", "2001:db8::1 2001:db8::2"))
	g.Expect(ends(everyAddress)).To(ConsistOf("198.18.0.1 198.18.1.2", "198.18.1.1 198.18.1.2", "2001:db8::1 2001:db8::2"))
}

func TestAFamilyThatNeverWorksIsListedOnce(t *testing.T) {
	to := func(address string) network.Flow {
		return network.Flow{Pair: network.Pair{Dst: 1}, To: netip.MustParseAddr(address)}
	}
	found := attempt{
		working: []network.Flow{to("198.18.0.2")},
		failed:  []network.Flow{to("198.18.1.2"), to("2001:db8::2"), to("2001:db8:1::2")},
	}
	NewWithT(t).Expect(found.missing()).To(Equal([]network.Flow{to("2001:db8::2")}))
}

func TestALabIsNotBackUntilItHasItsSessionsAndNextHops(t *testing.T) {
	g := NewWithT(t)
	hop := nextHop{dst: netip.MustParsePrefix("198.18.0.0/24"), port: "eth0", bgp: true}
	whole := routerState{sessions: []session{{}}, nextHops: map[nextHop]bool{hop: true}}
	r := New(pair(t, bgp), Waits{Timers: routing.Timers{Quiet: time.Hour}})
	r.watcher.healthy = []routerState{whole, whole}

	r.watcher.latest = []routerState{whole, {nextHops: whole.nextHops}}
	g.Expect(r.notYetBack()).To(Equal(&routing.Work{Node: 1, What: "has only 0 of its 1 BGP sessions"}))

	r.watcher.latest = []routerState{{sessions: whole.sessions}, whole}
	g.Expect(r.notYetBack()).To(Equal(&routing.Work{What: "no longer routes to 198.18.0.0/24 over eth0", Minor: true}))
	r.watcher.missingSince = time.Now().Add(-2 * time.Hour)
	g.Expect(r.notYetBack().Lasting).To(BeTrue())

	r.Accept()
	g.Expect(r.notYetBack()).To(BeNil())
}

func TestAProblemIsSaidOnceForAllItsNodes(t *testing.T) {
	r := New(pair(t, ""), Waits{})
	r.outcomes = []startup.Outcome{{Problems: []string{"both"}}, {Problems: []string{"one", "both"}}}
	NewWithT(t).Expect(r.Problems()).To(Equal([]string{"a, b: both", "b: one"}))
}
