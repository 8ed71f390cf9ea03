package own

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/faultline-net/faultline/harness/internal/judge"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/topologies"
)

// ErrNoFlows marks the error of a lab in which nothing reaches anything.
var ErrNoFlows = errors.New("nothing in the lab reaches anything else")

// Tracer sends one probe on each flow.
type Tracer interface {
	Trace(context.Context, []network.Flow) ([]measure.Trace, error)
}

// Reach says who can reach whom with nothing failed.
type Reach struct {
	// Flows work, and are grouped by destination.
	Flows []network.Flow
	// NeverWorked has one flow for each pair and family in which none does.
	NeverWorked []network.Flow
	// Sinks lists the addresses that nodes were given local routes for.
	Sinks []Sink
	// Unaddressed names the hosts that have no address.
	Unaddressed []string
	Ends        *network.Ends
	// Since is when the last of the flows was first sent a probe that arrived.
	Since time.Time
}

// Search says which flows to look for.
type Search struct {
	Tracer Tracer
	// Pairs and Addressed, if either is set, are the only ones.
	Pairs     []network.Pair
	Addressed []network.Addressed
	// MayAddRoutes lets a node that discards a prefix's packets be given local routes for some.
	MayAddRoutes bool
	// Thorough waits for the routing to settle even when every flow works already.
	// A host may yet get an address from a router.
	Thorough bool
}

// FindFlows waits until the routing has converged, and returns the flows that work.
func (r *Routing) FindFlows(ctx context.Context, s Search) (*Reach, error) {
	reach := &Reach{}
	if len(s.Pairs) > 0 || len(s.Addressed) == 0 {
		var err error
		if reach, err = r.findPairs(ctx, s); err != nil {
			return nil, err
		}
	}
	if len(s.Addressed) == 0 {
		return reach, nil
	}
	return reach, r.addServices(ctx, s, reach)
}

// findPairs finds the flows between hosts or, with fewer than two that reach each other, between routers.
func (r *Routing) findPairs(ctx context.Context, s Search) (*Reach, error) {
	const leastPause = 50 * time.Millisecond
	var last *attempt
	var since time.Time
	for {
		began := time.Now()
		found, err := r.tryFlows(ctx, s, mainAddresses)
		if err != nil {
			return nil, err
		}
		if last == nil || !slices.Equal(found.working, last.working) {
			since = began
		}
		last = found
		quiet := r.waits.Settle
		if !found.complete() {
			// A flow that is given up on goes untested, so it gets more time than the timers say.
			quiet += margin
		}
		settled := time.Since(since) > quiet && r.Pending(topologies.Damage{}) == nil
		timeUp := time.Since(r.started) > r.waits.Start && time.Since(since) > leastSettle
		if settled || timeUp || (found.complete() && !s.Thorough) {
			break
		}
		if time.Since(r.started) > 2*r.waits.Start && time.Since(r.watched) > r.waits.Start {
			return nil, fmt.Errorf("with nothing failed, the flows that work are still changing after %v", r.waits.Start)
		}
		select {
		case <-time.After(max(leastPause, 4*time.Since(began))):
		case <-ctx.Done():
			return nil, context.Cause(ctx)
		}
		if err := r.Err(); err != nil {
			return nil, err
		}
	}
	return r.conclude(ctx, s, last, since)
}

// conclude tries every address of the pairs whose main ones do not work.
func (r *Routing) conclude(ctx context.Context, s Search, found *attempt, since time.Time) (*Reach, error) {
	if len(found.missing()) > 0 {
		other, err := r.tryFlows(ctx, s, everyAddress)
		if err != nil {
			return nil, err
		}
		found.add(other)
	}
	if len(found.working) == 0 {
		return nil, r.explain(found)
	}
	slices.SortStableFunc(found.working, func(a, b network.Flow) int { return cmp.Compare(a.Dst, b.Dst) })
	return &Reach{
		Flows:       found.working,
		NeverWorked: found.missing(),
		Unaddressed: r.unaddressed(found.book, network.Host),
		Ends:        found.book.ends(r.network),
		Since:       since,
	}, nil
}

// attempt is one probe on each of some flows.
type attempt struct {
	book    addressBook
	working []network.Flow
	// failed holds the others, and ways the way that each of those went.
	failed []network.Flow
	ways   []measure.Trace
}

// family is a pair in one address family.
type family struct {
	network.Pair
	ipv6 bool
}

func familyOf(f network.Flow) family { return family{f.Pair, f.To.Is6()} }

func familiesOf(flows []network.Flow) map[family]bool {
	families := map[family]bool{}
	for _, f := range flows {
		families[familyOf(f)] = true
	}
	return families
}

func (a *attempt) complete() bool { return len(a.working) > 0 && len(a.failed) == 0 }

// missing lists a flow of each pair and family in which none works.
func (a *attempt) missing() []network.Flow {
	seen := familiesOf(a.working)
	var missing []network.Flow
	for _, f := range a.failed {
		if !seen[familyOf(f)] {
			seen[familyOf(f)] = true
			missing = append(missing, f)
		}
	}
	return missing
}

// add takes from another attempt the flows of the pairs that have none yet.
func (a *attempt) add(other *attempt) {
	have := familiesOf(a.working)
	for _, f := range other.working {
		if !have[familyOf(f)] {
			a.working = append(a.working, f)
		}
	}
}

// tryFlows probes the flows between hosts and, if none of those works, between routers.
func (r *Routing) tryFlows(ctx context.Context, s Search, choose addressChoice) (*attempt, error) {
	book, err := readAddressBook(r.lab)
	if err != nil {
		return nil, err
	}
	found := &attempt{book: book}
	groups := [][]network.Pair{s.Pairs}
	if s.Pairs == nil {
		groups = [][]network.Pair{r.pairsOf(network.Host), r.pairsOf(network.Router)}
	}
	for _, pairs := range groups {
		flows := flowsOf(book, pairs, choose)
		traces, err := s.Tracer.Trace(ctx, flows)
		if err != nil {
			return nil, err
		}
		for i, trace := range traces {
			if trace.Outcome == model.Delivered {
				found.working = append(found.working, flows[i])
			} else {
				found.failed = append(found.failed, flows[i])
				found.ways = append(found.ways, trace)
			}
		}
		if len(found.working) > 0 {
			break
		}
	}
	return found, nil
}

func (r *Routing) pairsOf(role network.Role) []network.Pair {
	return slices.DeleteFunc(network.ConnectedPairs(r.network.Graph), func(p network.Pair) bool {
		return r.network.Nodes[p.Src].Role != role || r.network.Nodes[p.Dst].Role != role
	})
}

// addressChoice picks from a node's addresses of one family.
type addressChoice func([]Address) []Address

// mostAddresses bounds those of one node in one family.
const mostAddresses = 4

// everyAddress takes the first of each interface.
func everyAddress(all []Address) []Address {
	var chosen []Address
	for _, a := range all {
		sameInterface := func(other Address) bool { return other.Interface == a.Interface }
		if len(chosen) < mostAddresses && !slices.ContainsFunc(chosen, sameInterface) {
			chosen = append(chosen, a)
		}
	}
	return chosen
}

// mainAddresses takes only the node's own address, if it has one.
func mainAddresses(all []Address) []Address {
	if len(all) > 0 && all[0].Own {
		return all[:1]
	}
	return everyAddress(all)
}

func flowsOf(book addressBook, pairs []network.Pair, choose addressChoice) []network.Flow {
	owners := book.owners()
	addressesOf := func(node topologies.RouterID, ipv6 bool) []Address {
		return choose(slices.DeleteFunc(slices.Clone(book[node]), func(a Address) bool {
			_, unique := owners[a.Addr()]
			return !unique || a.Addr().Is6() != ipv6
		}))
	}
	var flows []network.Flow
	for _, pair := range pairs {
		for _, ipv6 := range []bool{false, true} {
			for _, to := range addressesOf(pair.Dst, ipv6) {
				for _, from := range addressesOf(pair.Src, ipv6) {
					flows = append(flows, network.Flow{Pair: pair, From: from.Addr(), To: to.Addr()})
				}
			}
		}
	}
	return flows
}

// FlowBetween returns a flow between any two nodes that have addresses of one family.
func (r *Routing) FlowBetween(pair network.Pair) (network.Flow, error) {
	book, err := readAddressBook(r.lab)
	if err != nil {
		return network.Flow{}, err
	}
	flows := flowsOf(book, []network.Pair{pair}, mainAddresses)
	if len(flows) == 0 {
		g := r.network.Graph
		return network.Flow{}, fmt.Errorf("%s and %s have no addresses of one family", g.RouterName(pair.Src), g.RouterName(pair.Dst))
	}
	return flows[0], nil
}

// AddressOf returns a node's main address, in IPv4 if it has one there.
func (r *Routing) AddressOf(node topologies.RouterID) (netip.Addr, error) {
	addresses, err := ReadAddresses(r.lab, node)
	if err != nil {
		return netip.Addr{}, err
	}
	if len(addresses) == 0 {
		return netip.Addr{}, fmt.Errorf("%s has no address", r.network.Graph.RouterName(node))
	}
	ipv4 := slices.IndexFunc(addresses, func(a Address) bool { return a.Addr().Is4() })
	return addresses[max(ipv4, 0)].Addr(), nil
}

func (r *Routing) unaddressed(book addressBook, role network.Role) []string {
	var names []string
	for id, node := range r.network.Nodes {
		if node.Role == role && len(book[id]) == 0 {
			names = append(names, r.network.Graph.RouterName(topologies.RouterID(id)))
		}
	}
	return names
}

// explain shows why no flow works: who has no address, and where some probes ended.
func (r *Routing) explain(found *attempt) error {
	const examples = 5
	g := r.network.Graph
	var reasons []string
	if names := slices.Concat(r.unaddressed(found.book, network.Host), r.unaddressed(found.book, network.Router)); len(names) > 0 {
		reasons = append(reasons, "no address on "+strings.Join(names, ", "))
	}
	shown := map[topologies.RouterID]bool{}
	for i, flow := range found.failed {
		path := judge.Names(g, flow.Src, found.ways[i].Steps)
		if shown[flow.Src] || len(shown) == examples {
			continue
		}
		shown[flow.Src] = true
		reasons = append(reasons, fmt.Sprintf("a probe from %s to %s (%v) is %v at %s, along %s",
			path[0], g.RouterName(flow.Dst), flow.To, found.ways[i].Outcome, path[len(path)-1], strings.Join(path, " > ")))
	}
	if len(reasons) == 0 {
		reasons = []string{"no two hosts, and no two routers, have addresses of one family"}
	}
	return fmt.Errorf("%w:\n  %s", ErrNoFlows, strings.Join(reasons, "\n  "))
}
