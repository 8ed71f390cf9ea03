package router_test

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"sync"
	"testing"
	"time"

	. "github.com/onsi/gomega"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/router"
	"github.com/faultline-net/faultline/harness/internal/router/bfd"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane/planetest"
	"github.com/faultline-net/faultline/topologies"
)

// recorder stands in for an agent's data plane, protocol and lab, and logs what each is told.
type recorder struct {
	// onStart, if set, is what the protocol does first.
	onStart                func(agents.Host)
	installErr, setPortErr error

	mu     sync.Mutex // guards events
	events []string
}

func (r *recorder) note(format string, args ...any) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.events = append(r.events, fmt.Sprintf(format, args...))
}

func (r *recorder) log() []string {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Clone(r.events)
}

// await waits for the events, which must come one after the other, and forgets all up to them.
func (r *recorder) await(t *testing.T, events ...string) {
	t.Helper()
	last := events[len(events)-1]
	g := NewWithT(t)
	g.Eventually(r.log, planetest.Patience, time.Millisecond).Should(ContainElement(last))
	r.mu.Lock()
	defer r.mu.Unlock()
	end := slices.Index(r.events, last) + 1
	g.Expect(r.events[max(end-len(events), 0):end]).To(Equal(events))
	r.events = r.events[end:]
}

func (r *recorder) Install(t *agents.Table) error {
	r.note("plane: %d entries", t.Len())
	return r.installErr
}

func (r *recorder) SetPort(p topologies.Port, state dataplane.PortState) error {
	r.note("plane: port %d %s", p, [...]string{"up", "without carrier", "silent"}[state])
	return r.setPortErr
}

func (r *recorder) Close() error {
	r.note("plane: closed")
	return nil
}

func (r *recorder) PortChanged(p topologies.Port, up bool) { r.note("protocol: port %d up %t", p, up) }

func (r *recorder) Receive(p topologies.Port, message []byte) {
	r.note("protocol: %s on port %d", message, p)
}

func (r *recorder) config(n *planetest.Network, self topologies.RouterID) router.Config {
	start := func(h agents.Host) agents.Protocol {
		if r.onStart != nil {
			r.onStart(h)
		}
		return r
	}
	open := func(*netns.Namespace, *network.Network, topologies.RouterID) (dataplane.Plane, error) { return r, nil }
	return router.Config{
		Network:   n.Network,
		Self:      self,
		Namespace: n.Namespaces[self],
		Plan:      &agents.Plan{Tables: n.Tables, Signalling: &agents.Signalling{Start: start}},
		Driver:    dataplane.Driver{Open: open},
		Ready:     func(p topologies.Port, ready bool) { r.note("lab: port %d ready %t", p, ready) },
		Fail:      func(err error) { r.note("lab: %v", err) },
	}
}

// start returns the agent, and a function that stops it before the test ends.
func start(t *testing.T, c router.Config) (agent *router.Agent, stop func()) {
	t.Helper()
	agent, err := router.Install(c)
	planetest.Must(t, err)
	stop = sync.OnceFunc(func() { planetest.Must(t, agent.Close()) })
	t.Cleanup(stop)
	planetest.Must(t, agent.Watch())
	return agent, stop
}

func TestALostCarrierReachesThePlaneBeforeAnyoneElse(t *testing.T) {
	n := planetest.Pair(t, 2)
	r := &recorder{}
	start(t, r.config(n, 0))
	r.await(t, "lab: port 1 ready true")
	n.Plug(1, 1, false)
	r.await(t, "plane: port 1 without carrier", "lab: port 1 ready false", "protocol: port 1 up false")
	n.Plug(1, 1, true)
	r.await(t, "plane: port 1 up", "lab: port 1 ready true", "protocol: port 1 up true")
}

func TestBFDFindsASilentNeighbour(t *testing.T) {
	n := planetest.Pair(t, 1)
	withBFD := func(r *recorder, self topologies.RouterID) router.Config {
		c := r.config(n, self)
		c.BFD = bfd.Timers{Interval: 50 * time.Millisecond, Multiplier: 5, Retry: 50 * time.Millisecond}
		return c
	}
	r := &recorder{}
	start(t, withBFD(r, 0))
	NewWithT(t).Expect(r.log()).To(Equal([]string{"plane: 0 entries"}), "carrier alone made the port ready")

	_, stopNeighbour := start(t, withBFD(&recorder{}, 1))
	r.await(t, "lab: port 0 ready true")
	stopNeighbour()
	r.await(t, "plane: port 0 silent", "lab: port 0 ready false", "protocol: port 0 up false")
	start(t, withBFD(&recorder{}, 1))
	r.await(t, "plane: port 0 up", "lab: port 0 ready true", "protocol: port 0 up true")
}

func TestAProtocolSendsKeepsTimeAndInstalls(t *testing.T) {
	g := NewWithT(t)
	n := planetest.Pair(t, 2)
	listener := &recorder{}
	start(t, listener.config(n, 1))

	table := agents.NewTable(n.Graph)
	table.Set(agents.To(1), planetest.Via(0))
	r := &recorder{}
	r.onStart = func(h agents.Host) {
		// This timer fires while Start holds the lock, and is stopped before it can run.
		stop := h.After(0, func() { h.Send(0, []byte("too late")) })
		time.Sleep(5 * time.Millisecond)
		stop()
		h.After(10*time.Millisecond, func() {
			h.Install(table)
			h.Send(1, []byte("hello"))
		})
	}
	agent, _ := start(t, r.config(n, 0))
	g.Eventually(listener.log, planetest.Patience).Should(ContainElement("protocol: hello on port 1"))
	g.Expect(listener.log()).NotTo(ContainElement(ContainSubstring("too late")))
	g.Expect(r.log()).To(ContainElement("plane: 1 entries"))
	g.Expect(agent.Table()).To(BeIdenticalTo(table))
}

func TestNothingHappensAfterClose(t *testing.T) {
	n := planetest.Pair(t, 1)
	r := &recorder{}
	r.onStart = func(h agents.Host) { h.After(20*time.Millisecond, func() { r.note("timer") }) }
	_, stop := start(t, r.config(n, 0))
	stop()
	r.await(t, "plane: closed")
	n.Plug(1, 0, false)
	NewWithT(t).Consistently(r.log, 50*time.Millisecond).Should(BeEmpty())
}

func TestAPlaneThatFailsLaterIsReported(t *testing.T) {
	n := planetest.Pair(t, 1)
	r := &recorder{setPortErr: errors.New("no room")}
	start(t, r.config(n, 0))
	n.Plug(1, 0, false)
	r.await(t, "lab: agent of r0: no room")
}

func TestAFailedInstallLeavesNothingOpen(t *testing.T) {
	g := NewWithT(t)
	n := planetest.Pair(t, 3)
	r := &recorder{installErr: errors.New("no room")}
	c := r.config(n, 0)
	c.BFD = bfd.Timers{Interval: time.Second, Multiplier: 3}
	before, err := os.ReadDir("/proc/self/fd")
	g.Expect(err).NotTo(HaveOccurred())

	g.Expect(router.Install(c)).Error().To(MatchError("agent of r0: no room"))
	r.await(t, "plane: closed")
	g.Expect(os.ReadDir("/proc/self/fd")).To(HaveLen(len(before)))
}
