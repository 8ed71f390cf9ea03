package cause_test

import (
	"math/rand/v2"
	"net/netip"
	"slices"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/harness/internal/cause"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/kernel/fib"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

const (
	ms = time.Millisecond
	// failed is when the link from a to d fails.
	failed = 100 * time.Second
)

// The flow goes from a to d, directly or else by b.
const a, d, b topologies.RouterID = 0, 1, 2

type triangle struct {
	*cause.Branch
	protocol fib.Protocol
}

func newTriangle(g Gomega, mode fault.Mode, protocol fib.Protocol) triangle {
	graph, err := topologies.Parse("triangle", []byte("a d\na b\nb d\n"))
	g.Expect(err).NotTo(HaveOccurred())
	n, err := network.Generate(graph)
	g.Expect(err).NotTo(HaveOccurred())
	cut, err := fault.Parse(graph, "link:a:d", mode)
	g.Expect(err).NotTo(HaveOccurred())
	scene := &cause.Scene{
		Network: n,
		Steps:   []cause.Step{{At: failed, Event: fault.Event{Fail: cut}, Active: cut}},
		Record:  &cause.Record{Nodes: make([]cause.NodeRecord, 3)},
		Settle:  time.Second,
	}
	t := triangle{&cause.Branch{Scene: scene, Flow: n.Flow(network.Pair{Src: a, Dst: d})}, protocol}
	t.Before = t.path(a, d)
	t.After = t.path(a, b, d)
	for _, node := range []topologies.RouterID{a, b} {
		record := &t.Record.Nodes[node]
		record.Before.Routes = []fib.Route{t.route(node, d)}
		record.After = record.Before
	}
	return t
}

func (t triangle) arc(from, to topologies.RouterID) topologies.ArcID {
	out := t.Network.Graph.Out(from)
	return out[slices.IndexFunc(out, func(arc topologies.Arc) bool { return arc.To == to })].ID
}

func (t triangle) path(nodes ...topologies.RouterID) (steps []model.Step) {
	for i := 1; i < len(nodes); i++ {
		steps = append(steps, model.Step{Arc: t.arc(nodes[i-1], nodes[i])})
	}
	return steps
}

func (t triangle) route(node, next topologies.RouterID) fib.Route {
	hop := fib.Hop{Index: t.Network.Port(t.arc(node, next)).Index}
	return fib.Route{Dst: netip.PrefixFrom(t.Flow.To, 32), Type: fib.Unicast, Table: fib.MainTable, Protocol: t.protocol, Hops: []fib.Hop{hop}}
}

func (t triangle) reroute(node, next topologies.RouterID, after time.Duration) {
	record := &t.Record.Nodes[node]
	record.Routes = append(record.Routes, cause.RouteChange{At: failed + after, Route: t.route(node, next)})
	record.After.Routes = []fib.Route{t.route(node, next)}
}

func (t triangle) withdraw(node topologies.RouterID, after time.Duration) {
	record := &t.Record.Nodes[node]
	record.Routes = append(record.Routes, cause.RouteChange{At: failed + after, Route: t.route(node, d), Removed: true})
	record.After.Routes = nil
}

// heard adds a packet at a time from the failure, which may be before it.
func (t triangle) heard(from, to topologies.RouterID, after time.Duration, p cause.Packet) {
	p.At = failed + after
	p.Arc = t.arc(from, to)
	t.Record.Packets = append(t.Record.Packets, p)
}

// outFor explains probes that ended at a for so long.
func (t triangle) outFor(length time.Duration) reports.Phase {
	var tally cause.Tally
	tally.AddOutage(t.Branch, cause.Outage{{Span: measure.Span{From: failed, To: failed + length}}})
	var phase reports.Phase
	tally.Write(&phase, true)
	return phase
}

// stuck explains a flow that ends at a for good.
func (t triangle) stuck() reports.Cause {
	var tally cause.Tally
	t.After = nil
	tally.AddLasting(t.Branch)
	var phase reports.Phase
	tally.Write(&phase, false)
	return phase.Causes[0]
}

func TestTheLongerOfDetectionAndConvergenceComesFirst(t *testing.T) {
	g := NewWithT(t)
	random := rand.New(rand.NewPCG(14, 0))
	for range 500 {
		lab := newTriangle(g, fault.Silent, fib.OSPF)
		dead := time.Duration(2+random.IntN(4)) * time.Second
		sinceHello := time.Duration(random.IntN(1000)) * ms
		computing := time.Duration(1+random.IntN(8000)) * ms
		detection := dead - sinceHello
		lab.heard(d, a, -sinceHello, cause.Packet{Protocol: cause.OSPF, Kind: cause.Hello, Hold: dead})
		lab.reroute(a, b, detection+computing)

		phase := lab.outFor(detection + computing)
		want := reports.SlowDetection
		if computing > detection {
			want = reports.SlowConvergence
		}
		g.Expect(phase.Causes[0]).To(And(HaveField("Kind", want), HaveField("Router", "a")))
		g.Expect(*phase.Breakdown).To(And(HaveField("DetectionMS", measure.MS(detection)), HaveField("RouteChangeMS", measure.MS(computing))))
	}
}

var quickBFD = cause.Packet{Protocol: cause.BFD, Kind: cause.Hello, Multiplier: 3, Transmit: 50 * ms, Accept: 100 * ms}

func TestBFDIsCreditedOnlyIfTheRouterActedOnIt(t *testing.T) {
	g := NewWithT(t)
	for after, want := range map[time.Duration]string{
		290 * ms:  "a sent into the dead link for 280 ms, until BFD's detection time of 300 ms ran out.",
		8200 * ms: "a sent into the dead link for 8.2 s, until its BGP hold timer ran out. BFD runs on that link, and did not end the session.",
	} {
		lab := newTriangle(g, fault.Silent, fib.BGP)
		lab.heard(d, a, -20*ms, quickBFD)
		lab.heard(a, d, -10*ms, quickBFD)
		lab.reroute(a, b, after)
		g.Expect(lab.outFor(after).Causes[0].Message).To(Equal(want))
	}
}

func TestAnotherRoutesChangeIsNoHoldTimer(t *testing.T) {
	g := NewWithT(t)
	lab := newTriangle(g, fault.Silent, fib.BGP)
	other := lab.route(a, b)
	other.Dst = netip.MustParsePrefix("198.18.9.0/24")
	lab.Record.Nodes[a].Routes = []cause.RouteChange{{At: failed + 1500*ms, Route: other}}
	lab.reroute(a, b, 9*time.Second)
	g.Expect(lab.outFor(9 * time.Second).Causes).To(ConsistOf(HaveField("Message", HaveSuffix("9 s, until its BGP hold timer ran out. That session has no BFD."))))
}

func TestWithoutEvidenceTheCauseIsUnknown(t *testing.T) {
	g := NewWithT(t)
	unrecorded := newTriangle(g, fault.Silent, fib.BGP)
	unrecorded.Record = nil
	g.Expect(unrecorded.outFor(time.Second).Causes[0].Kind).To(Equal(reports.UnknownCause))
	g.Expect(unrecorded.stuck().Kind).To(Equal(reports.UnknownCause))

	overrun := newTriangle(g, fault.Carrier, fib.BGP)
	overrun.withdraw(a, ms)
	overrun.Record.Nodes[a].Overrun = true
	g.Expect(overrun.stuck().Kind).To(Equal(reports.UnknownCause))

	// A filter drops what a has a good route for.
	filtered := newTriangle(g, fault.Carrier, fib.BGP)
	filtered.reroute(a, b, ms)
	g.Expect(filtered.stuck().Kind).To(Equal(reports.UnknownCause))
}

func TestAMissingRouteIsNotInstalledOnlyIfTheDaemonMustHaveIt(t *testing.T) {
	g := NewWithT(t)
	policy := newTriangle(g, fault.Carrier, fib.BGP)
	policy.withdraw(a, ms)
	policy.Record.Nodes[a].Log = "198.18.9.0/24: Route install failed"
	g.Expect(policy.stuck()).To(And(
		HaveField("Kind", reports.NoBackupRoute),
		HaveField("Message", "a has no route to 198.18.0.2/32, though it is still connected to it through b."),
		HaveField("RoutesBefore", HavePrefix("198.18.0.2/32")), HaveField("RoutesAfter", "")))

	shared := newTriangle(g, fault.Carrier, fib.OSPF)
	shared.withdraw(a, ms)
	g.Expect(shared.stuck().Kind).To(Equal(reports.NoBackupRoute))
	shared.heard(a, b, time.Second, cause.Packet{Protocol: cause.OSPF, Kind: cause.Hello})
	shared.heard(b, a, time.Second, cause.Packet{Protocol: cause.OSPF, Kind: cause.Hello})
	g.Expect(shared.stuck().Kind).To(Equal(reports.RouteNotInstalled))
}

func TestABurstOfRoutesIsOneActivity(t *testing.T) {
	g := NewWithT(t)
	lab := newTriangle(g, fault.Carrier, fib.BGP)
	for i := range time.Duration(1000) {
		lab.reroute(a, b, i*ms)
	}
	lab.reroute(a, b, 5*time.Second)
	g.Expect(lab.Activity()).To(HaveExactElements(
		And(HaveField("Count", 1000), HaveField("FromMS", 0.0), HaveField("ToMS", 999.0)),
		And(HaveField("Count", 1), HaveField("What", "installed 198.18.0.2/32"))))
}

func TestTheFinderKeepsTheLongestRun(t *testing.T) {
	g := NewWithT(t)
	random := rand.New(rand.NewPCG(14, 1))
	for range 200 {
		var finder cause.Finder
		run, longest := 0, 0
		for i := range 300 {
			lost := random.IntN(4) > 0
			sample := measure.Sample{Sent: time.Duration(i) * ms, Copies: 1}
			run++
			if lost {
				sample.Copies = 0
			} else {
				run = 0
			}
			longest = max(longest, run)
			finder.Add(sample, &measure.Trace{Steps: make([]model.Step, random.IntN(2))}, ms)
		}
		g.Expect(finder.Longest().Span().Length()).To(Equal(time.Duration(longest) * ms))
	}
}
