package lab

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net/netip"
	"slices"
	"strconv"

	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/kernel/rtnl"
	"github.com/faultline-net/faultline/harness/internal/kernel/shaper"
	"github.com/faultline-net/faultline/harness/internal/parallel"
	"github.com/faultline-net/faultline/harness/internal/relay"
	"github.com/faultline-net/faultline/internal/addr"
	"github.com/faultline-net/faultline/topologies"
)

type sysctl struct{ key, value string }

// everyInterface is set for "all" and "default" before any link exists. A new
// namespace inherits the host's values, so each is set even where it is the default.
var everyInterface = []sysctl{
	{"forwarding", "1"},
	// This makes the kernel pass over a route whose link has lost carrier.
	{"ignore_routes_with_linkdown", "1"},
	// A repaired packet may come in on any port, and even back through its source.
	{"rp_filter", "0"}, {"accept_local", "1"},
	{"send_redirects", "0"}, {"accept_redirects", "0"},
}

// makeRouter turns the calling thread's namespace into a router.
func makeRouter(r topologies.RouterID) error {
	for _, s := range everyInterface {
		for _, scope := range []string{"all", "default"} {
			if err := netns.Sysctl("net.ipv4.conf."+scope+"."+s.key, s.value); err != nil {
				return err
			}
		}
	}
	// Flows are hashed by their ports too. With a seed (Linux 6.11), they take
	// the same paths in every run, and no two routers split them alike.
	return errors.Join(
		setIfPresent("net.ipv4.fib_multipath_hash_policy", "1"),
		setIfPresent("net.ipv4.fib_multipath_hash_seed", strconv.Itoa(int(r)+1)),
		disableIPv6())
}

// disableIPv6 keeps router solicitations and multicast reports off the links.
func disableIPv6() error { return setIfPresent("net.ipv6.conf.default.disable_ipv6", "1") }

func setIfPresent(key, value string) error {
	if err := netns.Sysctl(key, value); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	return nil
}

// wire is the relay's namespace.
type wire struct {
	ns   *netns.Namespace
	conn *rtnl.Conn
}

func (w *wire) close() error {
	if w == nil {
		return nil
	}
	return errors.Join(w.conn.Close(), w.ns.Close())
}

func (l *Lab) startRelay() error {
	ns, err := netns.New()
	if err != nil {
		return err
	}
	err = ns.Do(func() error {
		conn, err := rtnl.Dial()
		if err != nil {
			return errors.Join(err, ns.Close())
		}
		l.wire = &wire{ns, conn}
		if err := disableIPv6(); err != nil {
			return err
		}
		l.relay, err = relay.Start(l.Graph, l.Seed)
		return err
	})
	return err
}

func (l *Lab) relayed(a topologies.ArcID) bool { return relay.Needed(l.Graph.Links()[a.Link()]) }

// connect makes every link, and then brings up every port.
func (l *Lab) connect(ctx context.Context) error {
	if slices.ContainsFunc(l.Graph.Links(), relay.Needed) {
		if err := l.startRelay(); err != nil {
			return err
		}
	}
	end := func(arc topologies.Arc) rtnl.VethEnd {
		return rtnl.VethEnd{Name: addr.Interface(arc.Port), Index: addr.Index(arc.ID), MAC: addr.MAC(arc.ID), Namespace: l.Namespace(arc.From).FD()}
	}
	err := parallel.Each(ctx, len(l.nodes), parallel.Cores(), func(r topologies.RouterID) error {
		conn := l.nodes[r].conn
		for _, arc := range l.Graph.Out(r) {
			switch {
			case l.relayed(arc.ID):
				facing := rtnl.VethEnd{Name: fmt.Sprintf("arc%d", arc.ID), Index: relay.Index(arc.ID), MAC: addr.MAC(arc.ID), Namespace: l.wire.ns.FD()}
				facing.MAC[1]++
				conn.AddVeth(end(arc), facing)
			case arc.ID%2 == 0:
				conn.AddVeth(end(arc), end(l.Graph.Arcs()[arc.ID.Reverse()]))
			}
		}
		return conn.Flush()
	})
	if err != nil {
		return err
	}
	if l.wire != nil {
		for _, arc := range l.Graph.Arcs() {
			if l.relayed(arc.ID) {
				l.wire.conn.SetUp(relay.Index(arc.ID), true)
			}
		}
		if err := l.wire.conn.Flush(); err != nil {
			return err
		}
	}
	return parallel.Each(ctx, len(l.nodes), parallel.Cores(), l.configure)
}

// configure addresses a router's interfaces, and sets up those that no failure holds down.
func (l *Lab) configure(r topologies.RouterID) error {
	n := l.nodes[r]
	n.conn.AddAddress(rtnl.Loopback, netip.PrefixFrom(addr.Router(r), 32))
	n.conn.SetUp(rtnl.Loopback, true)
	for _, arc := range l.Graph.Out(r) {
		n.conn.SetAlias(addr.Index(arc.ID), "to "+l.Graph.RouterName(arc.To))
		n.conn.AddAddress(addr.Index(arc.ID), addr.End(arc.ID))
		if l.relayed(arc.ID) || !l.arcs[arc.ID].down {
			plugIn(n.conn, arc.ID)
		}
	}
	if err := n.conn.Flush(); err != nil {
		return err
	}
	var lossy, limited []topologies.Arc
	for _, arc := range l.Graph.Out(r) {
		link := l.Graph.Links()[arc.Link]
		if link.Loss > 0 || l.arcs[arc.ID].loss > 0 {
			lossy = append(lossy, arc)
		}
		if link.Rate > 0 {
			limited = append(limited, arc)
		}
	}
	return errors.Join(l.setLosses(r, lossy), l.limit(r, limited))
}

// plugIn sets a port up. Setting it down flushed its neighbour, so that comes first.
func plugIn(conn *rtnl.Conn, a topologies.ArcID) {
	conn.AddNeighbour(addr.Index(a), addr.Peer(a), addr.MAC(a.Reverse()))
	conn.SetUp(addr.Index(a), true)
}

// LinkBucket is the limit of a link with a Rate: 2 ms of burst and 50 ms of
// queue, and at least a few full frames of each.
func LinkBucket(rate float64) shaper.Bucket {
	const frame, most = 1600, 1 << 30
	bytesIn := func(seconds float64, frames int) uint32 {
		return uint32(min(max(rate/8*seconds, float64(frames*frame)), most))
	}
	return shaper.Bucket{Rate: rate, Burst: bytesIn(0.002, 2), Queue: bytesIn(0.050, 16)}
}

func (l *Lab) limit(r topologies.RouterID, arcs []topologies.Arc) error {
	if len(arcs) == 0 {
		return nil
	}
	return l.Namespace(r).Do(func() error {
		s, err := shaper.Open()
		if err != nil {
			return err
		}
		defer s.Close()
		for _, arc := range arcs {
			if err := s.Limit(addr.Index(arc.ID), LinkBucket(l.Graph.Links()[arc.Link].Rate)); err != nil {
				return err
			}
		}
		return nil
	})
}
