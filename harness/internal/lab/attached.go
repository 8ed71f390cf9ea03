package lab

import (
	"context"
	"errors"
	"fmt"
	"net"
	"slices"

	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/kernel/rtnl"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// Attached is a lab that something else started. Its links are plain veth pairs, so
// a carrier failure sets one end down, and what that end loses is put back afterwards.
type Attached struct {
	failures
	network *network.Network
	nodes   []*attachedNode
	keeper  *keeper
	// downEnd holds, for each link, the arc whose port is set down while the link is cut.
	downEnd map[topologies.LinkID]topologies.Arc
}

type attachedNode struct {
	ns      *netns.Namespace
	conn    *rtnl.Conn
	dropper *dropper
	// claim keeps a second harness out of the node.
	claim net.Listener
	// found is the node's configuration as it was.
	found *snapshot
}

// Attach takes over a running lab until Close. The namespaces stay the caller's.
func Attach(n *network.Network, namespaces []*netns.Namespace) (*Attached, error) {
	l := &Attached{network: n, downEnd: map[topologies.LinkID]topologies.Arc{}}
	l.failures = newFailures(n.Graph, l)
	if err := l.takeOver(namespaces); err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

func (l *Attached) takeOver(namespaces []*netns.Namespace) (err error) {
	for id, ns := range namespaces {
		node := &attachedNode{ns: ns, dropper: &dropper{ns: ns}}
		l.nodes = append(l.nodes, node)
		if err := ns.Do(node.open); err != nil {
			return fmt.Errorf("attaching to %s: %w", l.graph.RouterName(topologies.RouterID(id)), err)
		}
	}
	// Nothing is changed before there is a process to undo it.
	l.keeper, err = startKeeper(namespaces)
	if err != nil {
		return err
	}
	for id, node := range l.nodes {
		if err := guardExits(node.ns, l.network.Nodes[id].Exits); err != nil {
			return fmt.Errorf("keeping probes inside %s: %w", l.graph.RouterName(topologies.RouterID(id)), err)
		}
	}
	return nil
}

// open works in the calling thread's namespace.
func (n *attachedNode) open() (err error) {
	n.claim, err = net.Listen("unix", "@faultline-attached")
	if errors.Is(err, unix.EADDRINUSE) {
		return errors.New("another run of Faultline is attached to it")
	}
	if err != nil {
		return err
	}
	if n.conn, err = rtnl.Dial(); err != nil {
		return err
	}
	n.found, err = takeSnapshot()
	return err
}

// Network implements Lab.
func (l *Attached) Network() *network.Network { return l.network }

// Namespace implements Lab.
func (l *Attached) Namespace(id topologies.RouterID) *netns.Namespace { return l.nodes[id].ns }

// Resume implements Lab. The containers of an attached lab are never stopped.
func (l *Attached) Resume(context.Context, fault.Parts) error { return nil }

// Suspend implements Lab.
func (l *Attached) Suspend(context.Context) error { return nil }

// SetProcesses implements Lab. The processes of an attached lab are left alone.
func (l *Attached) SetProcesses(context.Context) ([]reports.Command, error) { return nil, nil }

// setWires has nothing to do: the links of an attached lab take no settings.
func (l *Attached) setWires(topologies.RouterID, []topologies.Arc) error { return nil }

func (l *Attached) setLosses(id topologies.RouterID, arcs []topologies.Arc) error {
	return l.nodes[id].dropper.set(l.lossesOf(l.network, arcs))
}

func (l *Attached) setPlugs(id topologies.RouterID, arcs []topologies.Arc) error {
	var cut, mended []topologies.Arc
	for _, arc := range arcs {
		end, isDown := l.downEnd[arc.Link]
		switch {
		case l.unplugged(arc.ID) && !isDown:
			l.downEnd[arc.Link] = l.chooseEnd(arc)
			cut = append(cut, l.downEnd[arc.Link])
		case !l.unplugged(arc.ID) && isDown:
			delete(l.downEnd, arc.Link)
			mended = append(mended, end)
		}
	}
	if err := byNode(cut, l.setDown); err != nil {
		return err
	}
	return byNode(mended, l.setUp)
}

// chooseEnd picks the end to set down. That end loses its static routes meanwhile,
// which a pulled cable would leave, so it is one without any if there is a choice.
func (l *Attached) chooseEnd(arc topologies.Arc) topologies.Arc {
	reverse := l.graph.Arcs()[arc.ID.Reverse()]
	nodeFails := l.active.Damage().Dead(arc.From)
	if !nodeFails && l.hasStaticRoutes(arc) && !l.hasStaticRoutes(reverse) {
		return reverse
	}
	return arc
}

func (l *Attached) hasStaticRoutes(arc topologies.Arc) bool {
	return l.nodes[arc.From].found.routesOver(l.network.Port(arc.ID).Index)
}

// StaticAtBothEnds names the links whose carrier failure cannot be quite a pulled cable.
func (l *Attached) StaticAtBothEnds() []string {
	var names []string
	for _, arc := range l.graph.Arcs() {
		reverse := l.graph.Arcs()[arc.ID.Reverse()]
		name := l.graph.LinkName(arc.Link)
		if l.hasStaticRoutes(arc) && l.hasStaticRoutes(reverse) && !slices.Contains(names, name) {
			names = append(names, name)
		}
	}
	return names
}

func (l *Attached) indexesOf(arcs []topologies.Arc) []int {
	indexes := make([]int, len(arcs))
	for i, arc := range arcs {
		indexes[i] = l.network.Port(arc.ID).Index
	}
	return indexes
}

func (l *Attached) setDown(id topologies.RouterID, arcs []topologies.Arc) error {
	node := l.nodes[id]
	indexes := l.indexesOf(arcs)
	if err := l.keeper.expectDown(int(id), indexes); err != nil {
		return err
	}
	if err := node.ns.Do(func() error { return node.found.keepAddresses(indexes) }); err != nil {
		return err
	}
	for _, index := range indexes {
		node.conn.SetUp(index, false)
	}
	return node.conn.Flush()
}

func (l *Attached) setUp(id topologies.RouterID, arcs []topologies.Arc) error {
	node := l.nodes[id]
	var stillDown []int
	for _, end := range l.downEnd {
		if end.From == id {
			stillDown = append(stillDown, l.network.Port(end.ID).Index)
		}
	}
	err := node.ns.Do(func() error { return node.found.restore(l.indexesOf(arcs), len(stillDown) == 0) })
	if err != nil {
		return fmt.Errorf("restoring %s: %w", l.graph.RouterName(id), err)
	}
	return nil
}

// Close implements Lab. The keeper does the work, as it would if this process were killed.
func (l *Attached) Close() error {
	var errs []error
	for _, node := range l.nodes {
		errs = append(errs, node.dropper.close())
		if node.conn != nil {
			errs = append(errs, node.conn.Close())
		}
	}
	errs = append(errs, l.keeper.finish())
	for _, node := range l.nodes {
		if node.claim != nil {
			errs = append(errs, node.claim.Close())
		}
	}
	return errors.Join(errs...)
}
