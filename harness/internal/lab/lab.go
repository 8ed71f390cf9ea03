// Package lab builds a network of routers and veth links, and breaks it.
//
// It touches nothing in the host's network namespace: every interface is born in
// a namespace of the lab's, and none leads out.
package lab

import (
	"context"
	"errors"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/kernel/precise"
	"github.com/faultline-net/faultline/harness/internal/kernel/rtnl"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/parallel"
	"github.com/faultline-net/faultline/harness/internal/relay"
	"github.com/faultline-net/faultline/harness/internal/router"
	"github.com/faultline-net/faultline/harness/internal/router/bfd"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// Config describes a lab.
type Config struct {
	Graph  *topologies.Graph
	Plan   *agents.Plan
	Driver dataplane.Driver
	// Runtime becomes the lab's, which closes it.
	Runtime Runtime
	// BFD runs no sessions when it is zero.
	BFD  bfd.Timers
	Seed uint64
}

// Lab is a running network. One goroutine at a time may change it.
type Lab struct {
	Config
	*status
	Network *network.Network
	nodes   []*node
	// wire is where the delayed links meet the relay. It is nil without any.
	wire  *wire
	relay *relay.Relay

	active fault.Parts
	arcs   []arcState
	// Moved, if set, is told when a router has come back in a new namespace.
	Moved func(topologies.RouterID) error
}

// node is a router, and the lab's own sockets inside it.
type node struct {
	Router
	conn    *rtnl.Conn
	dropper *dropper
	stopped fault.Mode // Kill or Freeze, while it is
}

// containerStarts is how many routers are made at once. An engine spends most
// of a start waiting, and namespaces gain nothing from more than the cores.
const containerStarts = 8

// Build makes the routers and links and starts the agents.
func Build(ctx context.Context, c Config) (*Lab, error) {
	described, err := network.Generate(c.Graph)
	if err != nil {
		return nil, err
	}
	l := &Lab{Config: c, Network: described, status: newStatus(c), nodes: make([]*node, c.Graph.NumRouters()), arcs: make([]arcState, len(c.Graph.Arcs()))}
	err = parallel.Each(ctx, len(l.nodes), containerStarts, func(r topologies.RouterID) (err error) {
		l.nodes[r], err = l.create(ctx, r)
		return err
	})
	if err == nil {
		err = l.connect(ctx)
	}
	if err == nil {
		err = parallel.Each(ctx, len(l.nodes), containerStarts, func(r topologies.RouterID) error { return l.boot(ctx, r) })
	}
	if err == nil {
		err = parallel.Each(ctx, len(l.nodes), parallel.Cores(), func(r int) error { return l.nodes[r].Watch() })
	}
	if err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

func (l *Lab) create(ctx context.Context, r topologies.RouterID) (*node, error) {
	router, err := l.Runtime.Create(ctx, r)
	if err != nil {
		return nil, err
	}
	n := &node{Router: router, dropper: &dropper{ns: router.Namespace()}}
	err = router.Namespace().Do(func() (err error) {
		if err := makeRouter(r); err != nil {
			return err
		}
		n.conn, err = rtnl.Dial()
		return err
	})
	if err != nil {
		return nil, errors.Join(err, router.Close())
	}
	return n, nil
}

func (l *Lab) boot(ctx context.Context, r topologies.RouterID) error {
	return l.nodes[r].Boot(ctx, router.Config{
		Network: l.Network, Self: r, Plan: l.Plan, Driver: l.Driver, BFD: l.BFD,
		Ready: func(p topologies.Port, ready bool) { l.setReady(l.Graph.Out(r)[p].ID, ready) },
		Fail:  l.fail,
	})
}

func (n *node) close() error {
	if n == nil {
		return nil
	}
	return errors.Join(n.dropper.close(), n.conn.Close(), n.Close())
}

// Close removes the lab.
func (l *Lab) Close() error {
	var errs []error
	if l.relay != nil {
		errs = append(errs, l.relay.Close())
	}
	errs = append(errs, parallel.All(l.nodes, (*node).close), l.wire.close(), l.Runtime.Close())
	return errors.Join(errs...)
}

// Router returns one router.
func (l *Lab) Router(r topologies.RouterID) Router { return l.nodes[r].Router }

// Namespace returns a router's namespace.
func (l *Lab) Namespace(r topologies.RouterID) *netns.Namespace { return l.nodes[r].Namespace() }

// Delay reports what the relay has achieved, or nil if the lab has none.
func (l *Lab) Delay() *reports.Delay {
	if l.relay == nil {
		return nil
	}
	return l.relay.Achieved()
}

// RelayDrops counts the frames that the relay had no room for since the last call.
func (l *Lab) RelayDrops() (int, error) {
	if l.relay == nil {
		return 0, nil
	}
	return l.relay.Dropped()
}

// RelayStalls lists the times when the relay was late since the last call.
func (l *Lab) RelayStalls() []precise.Span {
	if l.relay == nil {
		return nil
	}
	return l.relay.Stalls()
}

// LongestDelay bounds the time that a small packet takes over one idle link.
func LongestDelay(g *topologies.Graph) time.Duration {
	var longest time.Duration
	for _, link := range g.Links() {
		longest = max(longest, link.Delay+link.Jitter)
	}
	return longest
}
