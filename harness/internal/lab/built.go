package lab

import (
	"context"
	"errors"
	"log/slog"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/kernel/rtnl"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/parallel"
	"github.com/faultline-net/faultline/harness/internal/relay"
	"github.com/faultline-net/faultline/topologies"
)

// Config describes a lab to build.
type Config struct {
	Network *network.Network
	// Runtime becomes the lab's, which closes it.
	Runtime  Runtime
	Software Software
	// Sysctls are set in every node, and then the node's own.
	Sysctls Sysctls
	// PullCables makes a carrier failure leave both ends up and configured. Otherwise
	// one end is set down, which is quicker to build and to forward over.
	PullCables bool
	// Settings are those that are known to come. Links that they delay are built for it.
	Settings fault.Parts
	// Seed decides the jitter.
	Seed uint64
	Log  *slog.Logger
}

// Built is a lab that was built here.
type Built struct {
	failures
	config Config
	nodes  []*node
	// junction is where the halves of links meet, if cables are pulled or the links are
	// relayed. It is nil if every link is one veth pair.
	junction *junction
	// relayed marks the links that the relay carries across the junction. The kernel carries the others.
	relayed []bool
	relay   *relay.Relay
	// inNodes holds the daemons that have failed and the commands that have run, in that order of time.
	inNodes fault.Parts
	// Moved, if set, is told when a node has come back in a new namespace.
	Moved func(topologies.RouterID) error
}

// node is a Node, and the lab's own sockets inside it.
type node struct {
	Node
	conn    *rtnl.Conn
	dropper *dropper
	stopped stopMode
	// rates holds the limits that its ports have now.
	rates map[topologies.ArcID]float64
}

// containerStarts is how many nodes are made at once. An engine spends most
// of a start waiting, and namespaces gain nothing from more than the cores.
const containerStarts = 8

// Build makes the nodes and links and starts the software.
func Build(ctx context.Context, c Config) (*Built, error) {
	if c.Log == nil {
		c.Log = slog.New(slog.DiscardHandler)
	}
	l := &Built{config: c, nodes: make([]*node, len(c.Network.Nodes))}
	l.failures = newFailures(c.Network.Graph, l)
	for _, link := range l.graph.Links() {
		l.relayed = append(l.relayed, relay.Needed(link))
	}
	for _, setting := range c.Settings {
		if setting.Property.NeedsRelay() {
			l.relayed[setting.Arc.Link()] = true
		}
	}
	if err := l.build(ctx); err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

func (l *Built) build(ctx context.Context) error {
	log := l.config.Log
	log.Info("making the nodes", "count", len(l.nodes))
	err := parallel.Each(ctx, len(l.nodes), containerStarts, func(id topologies.RouterID) (err error) {
		l.nodes[id], err = l.create(ctx, id)
		return err
	})
	if err != nil {
		return err
	}
	log.Info("making the links", "count", l.graph.NumLinks())
	if err := l.connect(ctx); err != nil {
		return err
	}
	log.Info("starting the routing")
	err = parallel.Each(ctx, len(l.nodes), containerStarts, func(id topologies.RouterID) error { return l.boot(ctx, id) })
	if err != nil {
		return err
	}
	return parallel.Each(ctx, len(l.nodes), parallel.Cores(), l.run)
}

func (l *Built) isSegment(id topologies.RouterID) bool {
	return l.config.Network.Nodes[id].Role == network.Segment
}

func (l *Built) create(ctx context.Context, id topologies.RouterID) (*node, error) {
	runtime := l.config.Runtime
	if l.isSegment(id) {
		runtime = Namespaces{}
	}
	created, err := runtime.Create(ctx, id)
	if err != nil {
		return nil, err
	}
	n := &node{Node: created, dropper: &dropper{ns: created.Namespace()}, rates: map[topologies.ArcID]float64{}}
	err = created.Namespace().Do(func() (err error) {
		if err := l.setSysctls(id, beforeLinks); err != nil {
			return err
		}
		n.conn, err = rtnl.Dial()
		return err
	})
	if err != nil {
		return nil, errors.Join(err, created.Close())
	}
	return n, nil
}

func (l *Built) boot(ctx context.Context, id topologies.RouterID) error {
	if l.isSegment(id) {
		return nil
	}
	return l.config.Software.Boot(ctx, id, l.nodes[id].Node)
}

func (l *Built) run(id topologies.RouterID) error {
	if l.isSegment(id) {
		return nil
	}
	return l.config.Software.Run(id)
}

// remove stops a node's software and removes the node.
func (l *Built) remove(id topologies.RouterID, n *node) error {
	if n == nil {
		return nil
	}
	var stopErr error
	if !l.isSegment(id) {
		stopErr = l.config.Software.Stop(id)
	}
	return errors.Join(stopErr, n.dropper.close(), n.conn.Close(), n.Close())
}

// Close implements Lab.
func (l *Built) Close() error {
	var errs []error
	if l.relay != nil {
		errs = append(errs, l.relay.Close())
	}
	ids := make([]topologies.RouterID, len(l.nodes))
	for id := range ids {
		ids[id] = topologies.RouterID(id)
	}
	errs = append(errs, parallel.All(ids, func(id topologies.RouterID) error { return l.remove(id, l.nodes[id]) }))
	errs = append(errs, l.junction.close(), l.config.Runtime.Close())
	return errors.Join(errs...)
}

// Network implements Lab.
func (l *Built) Network() *network.Network { return l.config.Network }

// Node returns one node.
func (l *Built) Node(id topologies.RouterID) Node { return l.nodes[id].Node }

// Namespace implements Lab.
func (l *Built) Namespace(id topologies.RouterID) *netns.Namespace { return l.nodes[id].Namespace() }

// Relay returns what delays the lab's links, or nil if none has a delay.
func (l *Built) Relay() *relay.Relay { return l.relay }
