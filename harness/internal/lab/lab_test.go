package lab_test

import (
	"context"
	"errors"
	"net/netip"
	"os"
	"strings"
	"sync"
	"testing"
	"time"

	. "github.com/onsi/gomega"
	"github.com/vishvananda/netlink"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/kernel/machine"
	"github.com/faultline-net/faultline/harness/internal/lab"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/probe"
	"github.com/faultline-net/faultline/internal/testenv"
	"github.com/faultline-net/faultline/internal/userns"
	"github.com/faultline-net/faultline/topologies"
)

func TestMain(m *testing.M) {
	userns.Enter()
	os.Exit(m.Run())
}

// software runs nothing, and counts the nodes that it is told of.
type software struct {
	bootErr         error
	mu              sync.Mutex
	booted, stopped int
}

func (s *software) Boot(context.Context, topologies.RouterID, lab.Node) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.booted++
	return s.bootErr
}

func (s *software) Stop(topologies.RouterID) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.stopped++
	return nil
}

func (*software) Run(topologies.RouterID) error { return nil }
func (*software) Killed(topologies.RouterID)    {}

func config(t *testing.T, topology string) lab.Config {
	t.Helper()
	if err := machine.CanMakeLabs(); err != nil {
		testenv.Lacks(t, err.Error())
	}
	g := NewWithT(t)
	graph, err := topologies.Load(topology)
	g.Expect(err).NotTo(HaveOccurred())
	described, err := network.Generate(graph)
	g.Expect(err).NotTo(HaveOccurred())
	sysctls, err := lab.RouterSysctls(false).Present()
	g.Expect(err).NotTo(HaveOccurred())
	return lab.Config{Network: described, Runtime: lab.Namespaces{}, Software: &software{}, Sysctls: sysctls}
}

func build(t *testing.T, c lab.Config) *lab.Built {
	t.Helper()
	g := NewWithT(t)
	l, err := lab.Build(t.Context(), c)
	g.Expect(err).NotTo(HaveOccurred())
	t.Cleanup(func() { g.Expect(l.Close()).To(Succeed()) })
	return l
}

func parts(t *testing.T, l lab.Lab, what string, mode fault.Mode) fault.Parts {
	t.Helper()
	parsed, err := fault.Parse(l.Network().Graph, what, mode)
	NewWithT(t).Expect(err).NotTo(HaveOccurred())
	return parsed
}

// deadArcs returns a function that lists the arcs which carry no frame, as "r0>r1".
func deadArcs(t *testing.T, l lab.Lab) func() ([]string, error) {
	t.Helper()
	prober, err := probe.Open(t.Context(), probe.Config{Network: l.Network(), Namespace: l.Namespace, Unseen: 20 * time.Millisecond})
	NewWithT(t).Expect(err).NotTo(HaveOccurred())
	t.Cleanup(func() { NewWithT(t).Expect(prober.Close()).To(Succeed()) })
	graph := l.Network().Graph
	return func() ([]string, error) {
		carried, err := prober.ProbeLinks(graph.Arcs(), 1)
		var dead []string
		for i, arc := range graph.Arcs() {
			if err == nil && !carried[i] {
				dead = append(dead, graph.RouterName(arc.From)+">"+graph.RouterName(arc.To))
			}
		}
		return dead, err
	}
}

func TestFailuresStopExactlyTheirArcs(t *testing.T) {
	for _, wiring := range []string{"direct", "pulled cables", "delayed"} {
		t.Run(wiring, func(t *testing.T) {
			g, c := NewWithT(t), config(t, "ring:3")
			c.PullCables = wiring == "pulled cables"
			if wiring == "delayed" {
				delayed, err := c.Network.Graph.WithLinks(func(_ topologies.LinkID, l *topologies.Link) { l.Delay = time.Millisecond })
				g.Expect(err).NotTo(HaveOccurred())
				c.Network.Graph = delayed
			}
			l := build(t, c)
			dead := deadArcs(t, l)
			for _, f := range []struct {
				what string
				mode fault.Mode
				dead string
			}{
				{"link:r0:r1", fault.Carrier, "r0>r1 r1>r0"},
				{"link:r1:r0", fault.Silent, "r0>r1 r1>r0"},
				{"link:r1:r0", fault.OneWay, "r1>r0"},
				{"node:r2", fault.Carrier, "r1>r2 r2>r1 r2>r0 r0>r2"},
				{"node:r2", fault.OneWay, "r2>r1 r2>r0"},
			} {
				g.Expect(lab.Set(t.Context(), l, parts(t, l, f.what, f.mode))).Error().NotTo(HaveOccurred())
				g.Eventually(dead, 5*time.Second).Should(ConsistOf(strings.Fields(f.dead)), "%s %s", f.what, f.mode)
				g.Expect(lab.Set(t.Context(), l, nil)).Error().NotTo(HaveOccurred())
				g.Eventually(dead, 5*time.Second).Should(BeEmpty())
			}
		})
	}
}

func TestAPulledCableTakesCarrierAndLeavesRoutes(t *testing.T) {
	g, c := NewWithT(t), config(t, "ring:3")
	c.PullCables = true
	l := build(t, c)
	g.Expect(l.Namespace(0).Do(func() error {
		static, err := netlink.ParseIPNet("198.18.9.0/24")
		if err != nil {
			return err
		}
		return netlink.RouteAdd(&netlink.Route{Dst: static, Gw: c.Network.Peer(0).Address.Addr().AsSlice()})
	})).To(Succeed())

	g.Expect(lab.Set(t.Context(), l, parts(t, l, "link:r0:r1", fault.Carrier))).Error().NotTo(HaveOccurred())
	routes := func(id topologies.RouterID) ([]string, error) {
		table, err := lab.Routes(l.Namespace(id))
		return table.Lines(netip.Addr{}, 100), err
	}
	g.Eventually(routes, 5*time.Second).WithArguments(topologies.RouterID(0)).Should(ContainElement("198.18.9.0/24 via 198.19.0.1 dev eth0 linkdown proto boot"))
	g.Eventually(routes, 5*time.Second).WithArguments(topologies.RouterID(1)).Should(ContainElement("198.19.0.0/31 dev eth0 linkdown proto kernel"))
}

func TestTheUsersSysctlsReplaceTheLabsOwn(t *testing.T) {
	g, c := NewWithT(t), config(t, "ring:3")
	c.Sysctls = c.Sysctls.With(lab.Sysctls{
		{Key: "net.ipv4.conf.all.ignore_routes_with_linkdown", Value: "0"},
		{Key: "net.ipv4.conf.eth1.arp_ignore", Value: "2"},
	})
	l := build(t, c)
	for key, want := range map[string]string{"eth0/ignore_routes_with_linkdown": "0\n", "eth1/arp_ignore": "2\n", "eth0/accept_local": "1\n"} {
		g.Expect(l.Namespace(1).Do(func() error {
			g.Expect(os.ReadFile("/proc/sys/net/ipv4/conf/" + key)).To(BeEquivalentTo(want))
			return nil
		})).To(Succeed())
	}
}

func TestASysctlThatTheKernelLacksIsNamed(t *testing.T) {
	c := config(t, "ring:3")
	c.Sysctls = c.Sysctls.With(lab.Sysctls{{Key: "net.ipv4.no_such_key", Value: "1"}})
	NewWithT(t).Expect(lab.Build(t.Context(), c)).Error().To(And(MatchError(lab.ErrSysctl), MatchError(ContainSubstring("net.ipv4.no_such_key"))))
}

func TestABootThatFailsStopsEveryNode(t *testing.T) {
	g, c := NewWithT(t), config(t, "ring:5")
	failing := &software{bootErr: errors.New("no boot")}
	c.Software = failing
	g.Expect(lab.Build(t.Context(), c)).Error().To(MatchError(failing.bootErr))
	g.Expect(failing.stopped).To(Equal(5))
}

func TestOnlyAContainerCanBeKilled(t *testing.T) {
	l := build(t, config(t, "ring:3"))
	NewWithT(t).Expect(lab.Set(t.Context(), l, parts(t, l, "node:r0", fault.Kill))).Error().To(MatchError(ContainSubstring("needs a container runtime")))
}
