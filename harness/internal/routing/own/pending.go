package own

import (
	"fmt"
	"maps"
	"net/netip"
	"slices"
	"time"

	"github.com/prometheus/procfs"

	"github.com/faultline-net/faultline/harness/internal/kernel/fib"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/routing"
	"github.com/faultline-net/faultline/topologies"
)

// routerState is what a router's kernel shows of its routing, whatever software does it.
type routerState struct {
	// sessions holds the ends of its BGP connections.
	sessions []session
	// nextHops holds those of the routes that protocols have put there.
	nextHops map[nextHop]bool
}

type nextHop struct {
	dst  netip.Prefix
	port string
	bgp  bool
}

type session struct{ local, remote netip.Addr }

// watcher remembers the routers' state.
type watcher struct {
	// healthy is the state that the routing first settled on, or nil until it has.
	healthy []routerState
	// ends and owners describe the addresses that the nodes had then.
	ends   *network.Ends
	owners map[netip.Addr]topologies.RouterID
	latest []routerState
	// read is when latest was, and changed when it last differed from the one before.
	read, changed time.Time
	// missingSince is when a next hop was first found missing with all sessions up, or zero.
	missingSince time.Time
}

// rereadAfter keeps the reading of the state from disturbing a measurement.
const rereadAfter = 250 * time.Millisecond

// Pending implements routing.Routing.
func (r *Routing) Pending(d topologies.Damage) *routing.Work {
	w := &r.watcher
	if time.Since(w.read) > rereadAfter {
		if work := r.reread(); work != nil {
			return work
		}
	}
	switch {
	case d.Size() > 0:
		w.missingSince = time.Time{}
		return r.doomedSession(d)
	case w.healthy != nil:
		return r.notYetBack()
	case time.Since(r.started) < r.waits.Converging || time.Since(w.changed) < r.waits.Settle:
		return &routing.Work{What: "may still be meeting its neighbours"}
	}
	book, err := readAddressBook(r.lab)
	if err != nil {
		return &routing.Work{What: fmt.Sprintf("cannot be read (%v)", err)}
	}
	w.healthy = w.latest
	w.ends = book.ends(r.network)
	w.owners = book.owners()
	return nil
}

func (r *Routing) reread() *routing.Work {
	w := &r.watcher
	states := make([]routerState, len(r.network.Nodes))
	for id, node := range r.network.Nodes {
		if node.Role != network.Router {
			continue
		}
		err := r.lab.Namespace(topologies.RouterID(id)).Do(func() (err error) {
			states[id], err = readState()
			return err
		})
		if err != nil {
			return &routing.Work{Node: topologies.RouterID(id), What: fmt.Sprintf("cannot be read (%v)", err)}
		}
	}
	same := func(a, b routerState) bool {
		return len(a.sessions) == len(b.sessions) && maps.Equal(a.nextHops, b.nextHops)
	}
	if !slices.EqualFunc(states, w.latest, same) {
		w.changed = time.Now()
	}
	w.latest = states
	w.read = time.Now()
	return nil
}

// notYetBack finds a router with fewer sessions or next hops than it had at first.
func (r *Routing) notYetBack() *routing.Work {
	w := &r.watcher
	for id, was := range w.healthy {
		if have := len(w.latest[id].sessions); have < len(was.sessions) {
			w.missingSince = time.Time{}
			return &routing.Work{Node: topologies.RouterID(id), What: fmt.Sprintf("has only %d of its %d BGP sessions", have, len(was.sessions))}
		}
	}
	node, hop, missing := w.missingNextHop()
	if !missing {
		w.missingSince = time.Time{}
		return nil
	}
	if w.missingSince.IsZero() {
		w.missingSince = time.Now()
	}
	// BGP's sessions are all up. Of other protocols, nothing shows whether neighbours have met.
	patience := r.waits.Converging
	if hop.bgp {
		patience = r.waits.Quiet
	}
	return &routing.Work{
		Node:    node,
		What:    fmt.Sprintf("no longer routes to %v over %s", hop.dst, hop.port),
		Minor:   true,
		Lasting: time.Since(w.missingSince) > patience && time.Since(w.changed) > r.waits.Quiet,
	}
}

// missingNextHop finds one that a router had at first and lacks now. It prefers one that is not BGP's.
func (w *watcher) missingNextHop() (node topologies.RouterID, first nextHop, missing bool) {
	for id, was := range w.healthy {
		for hop := range was.nextHops {
			if w.latest[id].nextHops[hop] {
				continue
			}
			sameRank := hop.bgp == first.bgp && node == topologies.RouterID(id)
			if !missing || (first.bgp && !hop.bgp) || (sameRank && hop.dst.Addr().Less(first.dst.Addr())) {
				node, first, missing = topologies.RouterID(id), hop, true
			}
		}
	}
	return node, first, missing
}

// Accept implements routing.Routing.
func (r *Routing) Accept() {
	r.watcher.healthy = r.watcher.latest
	r.watcher.missingSince = time.Time{}
}

// doomedSession finds a BGP session that is still up although the damage has cut its
// ends apart. Its routes will go when its hold time runs out.
func (r *Routing) doomedSession(d topologies.Damage) *routing.Work {
	w := &r.watcher
	connectivity := network.ConnectivityOf(r.network.Graph, w.ends, d)
	for id, state := range w.latest {
		node := topologies.RouterID(id)
		for _, s := range state.sessions {
			peer, known := w.owners[s.remote]
			flow := network.Flow{Pair: network.Pair{Src: node, Dst: peer}, From: s.local, To: s.remote}
			if known && !d.Dead(node) && !connectivity.Joins(flow) {
				return &routing.Work{Node: node, What: fmt.Sprintf("still has a BGP session with %v", s.remote)}
			}
		}
	}
	return nil
}

// readState reads the calling thread's namespace.
func readState() (routerState, error) {
	sessions, err := readSessions()
	if err != nil {
		return routerState{}, err
	}
	nextHops, err := readNextHops()
	return routerState{sessions: sessions, nextHops: nextHops}, err
}

func readSessions() ([]session, error) {
	const bgpPort, established = 179, 1
	proc, err := procfs.NewFS("/proc/thread-self")
	if err != nil {
		return nil, err
	}
	// Netlink is the newer way to list sockets, but it needs a module that a kernel may lack.
	sockets, err := proc.NetTCP() //nolint:staticcheck // see above
	if err != nil {
		return nil, err
	}
	ipv6, _ := proc.NetTCP6() //nolint:staticcheck // the same; a kernel without IPv6 has none
	var sessions []session
	for _, s := range append(sockets, ipv6...) {
		if s.St != established || (s.LocalPort != bgpPort && s.RemPort != bgpPort) {
			continue
		}
		local, _ := netip.AddrFromSlice(s.LocalAddr)
		remote, _ := netip.AddrFromSlice(s.RemAddr)
		// Two routers that call each other at once have two connections for a moment.
		found := session{local.Unmap(), remote.Unmap()}
		if !slices.Contains(sessions, found) {
			sessions = append(sessions, found)
		}
	}
	return sessions, nil
}

func readNextHops() (map[nextHop]bool, error) {
	table, err := fib.Read()
	hops := map[nextHop]bool{}
	for _, route := range table.Routes {
		if !route.Protocol.IsDynamic() {
			continue
		}
		for _, hop := range route.Hops {
			if name, known := table.Names[hop.Index]; known {
				hops[nextHop{dst: route.Dst, port: name, bgp: route.Protocol == fib.BGP}] = true
			}
		}
	}
	return hops, err
}
