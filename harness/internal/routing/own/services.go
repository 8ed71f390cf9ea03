package own

import (
	"context"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/vishvananda/netlink"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/harness/internal/judge"
	"github.com/faultline-net/faultline/harness/internal/kernel/fib"
	"github.com/faultline-net/faultline/harness/internal/kernel/rtnl"
	"github.com/faultline-net/faultline/harness/internal/lab"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/topologies"
)

// ErrNoService marks the error of a flow to an address or a prefix that does not work.
var ErrNoService = errors.New("with nothing failed")

// mostSampled bounds the routes of one prefix that are probed.
const mostSampled = 100

// Sink is an address that a node takes in, where it would have discarded it.
type Sink struct {
	Node    topologies.RouterID
	Address netip.Addr
}

// AddSinks gives the nodes their local routes. Routing daemons pass over the local table.
func AddSinks(l lab.Lab, sinks []Sink) error {
	for _, sink := range sinks {
		bits := sink.Address.BitLen()
		route := &netlink.Route{
			Dst:       &net.IPNet{IP: sink.Address.AsSlice(), Mask: net.CIDRMask(bits, bits)},
			Type:      unix.RTN_LOCAL,
			Scope:     netlink.SCOPE_HOST,
			Table:     unix.RT_TABLE_LOCAL,
			LinkIndex: rtnl.Loopback,
		}
		if err := l.Namespace(sink.Node).Do(func() error { return netlink.RouteReplace(route) }); err != nil {
			return fmt.Errorf("having %s take in %v: %w", l.Network().Graph.RouterName(sink.Node), sink.Address, err)
		}
	}
	return nil
}

// addServices waits until the routing has converged and the flows to addresses and prefixes all work.
func (r *Routing) addServices(ctx context.Context, s Search, reach *Reach) error {
	for {
		timeUp := time.Since(r.started) > r.waits.Start
		if timeUp || r.Pending(topologies.Damage{}) == nil {
			err := r.tryServices(ctx, s, reach)
			if !errors.Is(err, ErrNoService) || timeUp {
				return err
			}
		}
		select {
		case <-time.After(rereadAfter):
		case <-ctx.Done():
			return context.Cause(ctx)
		}
		if err := r.Err(); err != nil {
			return err
		}
	}
}

// atlas is where the lab's addresses and routes are now.
type atlas struct {
	network *network.Network
	book    addressBook
	tables  []fib.Table
}

func (r *Routing) readAtlas() (*atlas, error) {
	book, err := readAddressBook(r.lab)
	if err != nil {
		return nil, err
	}
	a := &atlas{network: r.network, book: book, tables: make([]fib.Table, len(book))}
	for id := range a.tables {
		if a.tables[id], err = lab.Routes(r.lab.Namespace(topologies.RouterID(id))); err != nil {
			return nil, err
		}
	}
	return a, nil
}

func (r *Routing) tryServices(ctx context.Context, s Search, reach *Reach) error {
	a, err := r.readAtlas()
	if err != nil {
		return err
	}
	var flows []network.Flow
	for _, asked := range s.Addressed {
		more, sinks, err := a.flowsTo(asked)
		if err != nil {
			return fmt.Errorf("%w, the flow from %s to %s cannot be probed: %w", ErrNoService, r.network.Graph.RouterName(asked.Src), asked.Name(), err)
		}
		if len(sinks) > 0 && !s.MayAddRoutes {
			return fmt.Errorf("%w, nobody holds %v, and a lab that is attached to is given no routes", ErrNoService, sinks[0].Address)
		}
		if err := AddSinks(r.lab, sinks); err != nil {
			return err
		}
		reach.Sinks = append(reach.Sinks, sinks...)
		flows = append(flows, more...)
	}
	if err := r.findAnswers(ctx, s.Tracer, flows); err != nil {
		return err
	}
	reach.Flows = append(reach.Flows, flows...)
	reach.Ends = a.book.ends(r.network)
	if reach.Since.IsZero() {
		reach.Since = r.watcher.changed
	}
	return nil
}

// findAnswers makes the node that answers each flow its destination.
func (r *Routing) findAnswers(ctx context.Context, tracer Tracer, flows []network.Flow) error {
	traces, err := tracer.Trace(ctx, flows)
	if err != nil {
		return err
	}
	g := r.network.Graph
	for i, trace := range traces {
		f := &flows[i]
		if trace.Outcome != model.Delivered || len(trace.Steps) == 0 {
			path := strings.Join(judge.Names(g, f.Src, trace.Steps), " > ")
			return fmt.Errorf("%w, a probe from %s to %v is %v along %s", ErrNoService, g.RouterName(f.Src), f.To, trace.Outcome, path)
		}
		f.Dst = g.Arcs()[trace.Steps[len(trace.Steps)-1].Arc].To
	}
	return nil
}

// flowsTo returns the flow to an address, or one to each sampled route of a prefix.
func (a *atlas) flowsTo(asked network.Addressed) (flows []network.Flow, sinks []Sink, err error) {
	sameFamily := slices.DeleteFunc(slices.Clone(a.book[asked.Src]), func(own Address) bool { return own.Addr().Is6() != asked.Dst.Addr().Is6() })
	if len(sameFamily) == 0 {
		return nil, nil, errors.New("its source has no address of that family")
	}
	flow := network.Flow{Pair: network.Pair{Src: asked.Src}, From: sameFamily[0].Addr()}
	add := func(to netip.Addr, service *network.Service) {
		flow.To = to
		flow.Service = service
		flow.Dst = service.Listeners[0]
		flows = append(flows, flow)
	}
	if asked.Dst.IsSingleIP() {
		service, err := a.serviceAt(asked)
		if err != nil {
			return nil, nil, err
		}
		add(asked.Dst.Addr(), service)
		return flows, nil, nil
	}

	routes := a.routesWithin(asked)
	if len(routes) == 0 {
		return nil, nil, errors.New("no node has a route within that prefix")
	}
	for _, route := range sample(routes) {
		to, holders, discarders := a.destinationIn(route, routes)
		listeners := slices.Concat(holders, discarders)
		if len(holders) > 0 {
			listeners = append(listeners, a.standbysFor(to, holders)...)
		}
		if len(listeners) == 0 {
			return nil, nil, fmt.Errorf("nobody holds an address in %v, and nobody has a local or a blackhole route for it", route)
		}
		for _, node := range discarders {
			sinks = append(sinks, Sink{node, to})
		}
		add(to, &network.Service{Name: asked.Name(), Routes: len(routes), Holders: listeners, Listeners: listeners})
	}
	return flows, sinks, nil
}

// serviceAt describes a single address. If only one node is known to hold it or stand by, any might take it over.
func (a *atlas) serviceAt(asked network.Addressed) (*network.Service, error) {
	address := asked.Dst.Addr()
	holders := a.holdersOf(address)
	switch {
	case len(holders) == 0:
		return nil, errors.New("no node holds that address")
	case slices.Contains(holders, asked.Src):
		return nil, errors.New("its source holds that address")
	}
	service := &network.Service{Name: asked.Name(), Holders: append(holders, a.standbysFor(address, holders)...)}
	for id, node := range a.network.Nodes {
		if node.Role != network.Segment && topologies.RouterID(id) != asked.Src {
			service.Listeners = append(service.Listeners, topologies.RouterID(id))
		}
	}
	if len(service.Holders) == 1 {
		service.Holders = nil
	}
	return service, nil
}

// standbysFor lists the other nodes on an address's subnet that run VRRP.
func (a *atlas) standbysFor(address netip.Addr, holders []topologies.RouterID) []topologies.RouterID {
	var standbys []topologies.RouterID
	for i, node := range a.network.Nodes {
		id := topologies.RouterID(i)
		runsVRRP := slices.ContainsFunc(node.Setup.Daemons(), func(name string) bool { return name == "keepalived" || name == "vrrpd" })
		onSubnet := slices.ContainsFunc(a.book[id], func(own Address) bool { return own.Contains(address) })
		if runsVRRP && onSubnet && !slices.Contains(holders, id) {
			standbys = append(standbys, id)
		}
	}
	return standbys
}

// holdersOf lists the nodes whose kernels take an address for their own.
func (a *atlas) holdersOf(address netip.Addr) []topologies.RouterID {
	var holders []topologies.RouterID
	for id, table := range a.tables {
		if slices.ContainsFunc(table.Routes, func(r fib.Route) bool { return r.Type == fib.Local && r.Dst.Contains(address) }) {
			holders = append(holders, topologies.RouterID(id))
		}
	}
	return holders
}

// routesWithin lists, in order, the routes inside a prefix that any node forwards by to a next
// hop. The source's own networks are left out.
func (a *atlas) routesWithin(asked network.Addressed) []netip.Prefix {
	var routes []netip.Prefix
	for _, table := range a.tables {
		for _, r := range table.Routes {
			inside := r.Dst.Bits() >= asked.Dst.Bits() && asked.Dst.Contains(r.Dst.Addr())
			isOwn := slices.ContainsFunc(a.book[asked.Src], func(own Address) bool { return own.Masked() == r.Dst })
			// A host's route to the whole prefix only leads to its gateway.
			isSummary := r.Dst == asked.Dst && !r.Protocol.IsDynamic()
			if inside && !isOwn && !isSummary && r.Forwards() && len(r.Hops) > 0 && r.Hops[0].Gateway.IsValid() {
				routes = append(routes, r.Dst)
			}
		}
	}
	slices.SortFunc(routes, netip.Prefix.Compare)
	return slices.Compact(routes)
}

// sample takes the first and the last route, and others evenly between.
func sample(routes []netip.Prefix) []netip.Prefix {
	if len(routes) <= mostSampled {
		return routes
	}
	sampled := make([]netip.Prefix, mostSampled)
	for i := range sampled {
		sampled[i] = routes[i*(len(routes)-1)/(mostSampled-1)]
	}
	return sampled
}

// destinationIn picks an address in a route: one that a node holds, and a host's if there is a
// choice, or else the first. It lists who holds it, or else who has the route as one that discards.
func (a *atlas) destinationIn(route netip.Prefix, all []netip.Prefix) (to netip.Addr, holders, discarders []topologies.RouterID) {
	for id, addresses := range a.book {
		for _, own := range addresses {
			narrower := func(other netip.Prefix) bool { return other.Bits() > route.Bits() && other.Contains(own.Addr()) }
			preferred := !to.IsValid() || a.network.Nodes[id].Role == network.Host
			if route.Contains(own.Addr()) && preferred && !slices.ContainsFunc(all, narrower) {
				to = own.Addr()
			}
		}
	}
	if !to.IsValid() {
		to = route.Addr()
		if route.Bits() < to.BitLen()-1 {
			to = to.Next()
		}
	}
	if holders = a.holdersOf(to); len(holders) > 0 {
		return to, holders, nil
	}
	for id, table := range a.tables {
		best := fib.Best(table.Routes, to)
		if best != nil && best.Dst == route && (!best.Forwards() || best.Uses(rtnl.Loopback)) {
			discarders = append(discarders, topologies.RouterID(id))
		}
	}
	return to, nil, discarders
}
