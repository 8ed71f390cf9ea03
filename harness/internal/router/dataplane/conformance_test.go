package dataplane_test

import (
	"math"
	"net/netip"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/google/nftables"
	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/kernel/nft"
	"github.com/faultline-net/faultline/harness/internal/kernel/shaper"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane/planes"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane/planetest"
	"github.com/faultline-net/faultline/internal/testenv"
	"github.com/faultline-net/faultline/topologies"
)

type pair = [2]topologies.RouterID

var must, via = planetest.Must, planetest.Via

func onEachPlane(t *testing.T, test func(*testing.T, dataplane.Driver)) {
	for _, d := range planes.All {
		t.Run(d.Name, func(t *testing.T) { test(t, d) })
	}
}

// longChain is routers in a row. Packets from the first to the last get the tag at
// once, have it changed at each router, and lose it at the last but one.
func longChain(t testing.TB, d dataplane.Driver, links int, tag agents.Tag) *planetest.Network {
	last := topologies.RouterID(links)
	var pairs []pair
	for r := range last {
		pairs = append(pairs, pair{r, r + 1})
	}
	n := planetest.Build(t, d, planetest.Graph(t, links+1, pairs...))
	for r := range last {
		out := agents.Tag(r+1) * tag
		if r+1 == last {
			out = agents.Untagged
		}
		n.Tables[r].Set(agents.Key{In: agents.AnyPort, Tag: agents.Tag(r) * tag, Dst: last}, via(topologies.Port(min(r, 1)), out))
		n.Tables[r+1].Set(agents.To(0), via(0))
	}
	n.Install()
	return n
}

func chain(t testing.TB, d dataplane.Driver) *planetest.Network { return longChain(t, d, 3, 1) }

// bundle is two routers with parallel links, and room for more destinations.
func bundle(t testing.TB, d dataplane.Driver, links, routers int) *planetest.Network {
	return planetest.Build(t, d, planetest.Graph(t, routers, slices.Repeat([]pair{{0, 1}}, links)...))
}

func expect(t *testing.T, s planetest.Socket, want ...string) {
	t.Helper()
	if got := s.Receive(len(want)); !slices.Equal(got, want) {
		t.Fatalf("received %.40q, want %.40q", got, want)
	}
}

// limit puts a token bucket on a port, and returns a count of the packets that it has passed.
func limit(t *testing.T, n *planetest.Network, r topologies.RouterID, p topologies.Port, rate float64) (sent func() int) {
	var s *shaper.Shaper
	must(t, n.Namespaces[r].Do(func() (err error) {
		s, err = shaper.Open()
		return err
	}))
	t.Cleanup(s.Close)
	index := n.PortOf(r, p).Index
	must(t, s.Limit(index, shaper.Bucket{Rate: rate, Burst: 3200, Queue: 4 << 20}))
	return func() int {
		queues, err := s.Read()
		must(t, err)
		return int(queues[index].Sent)
	}
}

func TestOwnTrafficCrossesTagsAndRateLimits(t *testing.T) {
	onEachPlane(t, func(t *testing.T, d dataplane.Driver) {
		n := chain(t, d)
		n.Transfer(0, 3, 4<<20)
		first, second := limit(t, n, 0, 0, 1e9), limit(t, n, 1, 1, 1e9)
		n.Transfer(0, 3, 1<<20)
		if least := 1 << 20 / 1500; first() < least || second() < least {
			t.Errorf("the queues passed %d and %d packets, want at least %d", first(), second(), least)
		}
		from, to := n.Listen(0), n.Listen(3)
		fragmented := strings.Repeat("fragment", 1000)
		from.Send(3, fragmented)
		expect(t, to, fragmented)
		from.SetOption(unix.IPPROTO_UDP, unix.UDP_SEGMENT, 3)
		from.Send(3, "onetwosix")
		expect(t, to, "one", "two", "six")
	})
}

func TestPingAndExpiry(t *testing.T) {
	onEachPlane(t, func(t *testing.T, d dataplane.Driver) {
		n, ping := chain(t, d), testenv.Program(t, "ping")
		for ttl, want := range map[string]string{"1": "From 198.18.0.2 ", "2": "From 198.18.0.3 ", "3": "from 198.18.0.4: icmp_seq=1 ttl=62"} {
			var out []byte
			_ = n.Namespaces[0].Do(func() (err error) {
				out, err = exec.Command(ping, "-n", "-c1", "-W5", "-t", ttl, n.Nodes[3].Address.String()).CombinedOutput()
				return err
			})
			if !strings.Contains(string(out), want) {
				t.Errorf("with TTL %s, want %q in:\n%s", ttl, want, out)
			}
		}
	})
}

func TestLinkAddressesNeedNoTableAndNoLivePort(t *testing.T) {
	onEachPlane(t, func(t *testing.T, d dataplane.Driver) {
		n := bundle(t, d, 1, 2)
		n.Install()
		must(t, n.Planes[0].SetPort(0, dataplane.Silent))
		from, to := n.Listen(0), n.Listen(1)
		from.Send(1, "routed")
		_, err := from.WriteToUDPAddrPort([]byte("direct"), netip.AddrPortFrom(n.Peer(0).Address.Addr(), planetest.Port))
		must(t, err)
		expect(t, to, "direct")
	})
}

func TestEgressHookSeesEveryPacket(t *testing.T) {
	onEachPlane(t, func(t *testing.T, d dataplane.Driver) {
		for r := range 2 {
			n := chain(t, d)
			from, to := n.Listen(0), n.Listen(3)
			from.Send(3, "before")
			conn, err := nft.Dial(n.Namespaces[r])
			must(t, err)
			conn.AddChain(&nftables.Chain{
				Name: "cut", Table: conn.AddTable(&nftables.Table{Family: nftables.TableFamilyNetdev, Name: "test"}),
				Type: nftables.ChainTypeFilter, Hooknum: nftables.ChainHookEgress, Priority: nftables.ChainPriorityFilter,
				Device: n.PortOf(topologies.RouterID(r), topologies.Port(r)).Name, Policy: new(nftables.ChainPolicyDrop),
			})
			expect(t, to, "before")
			must(t, conn.Flush())
			must(t, conn.CloseLasting())
			from.Send(3, "after")
			expect(t, to)
		}
	})
}

func TestPortGoesDownAndComesBack(t *testing.T) {
	onEachPlane(t, func(t *testing.T, d dataplane.Driver) {
		n := bundle(t, d, 2, 2)
		n.Tables[0].Set(agents.To(1), via(0), via(1))
		n.Install()
		c, from := startCapture(t, n), n.Listen(0)
		for _, step := range []struct {
			state dataplane.PortState
			link  topologies.LinkID
		}{{dataplane.NoCarrier, 1}, {dataplane.Up, 0}, {dataplane.Silent, 1}, {dataplane.Up, 0}} {
			n.Plug(0, 0, step.state != dataplane.NoCarrier)
			must(t, n.Planes[0].SetPort(0, step.state))
			from.Send(1, "")
			if got := c.count(1)[0].Arc.Link(); got != step.link {
				t.Fatalf("in state %d the packet took link %d, want %d", step.state, got, step.link)
			}
		}
	})
}

// spread sends one packet of each of many flows from r0 to dst, and returns the links that each took.
func spread(t *testing.T, c *capture, from planetest.Socket, dst topologies.RouterID, flows, hops int) [][]topologies.LinkID {
	const firstPort = 20000
	for flow := range flows {
		_, err := from.WriteToUDPAddrPort(nil, netip.AddrPortFrom(c.n.Nodes[dst].Address, uint16(firstPort+flow)))
		must(t, err)
	}
	links := make([][]topologies.LinkID, flows)
	for _, x := range c.count(flows * hops) {
		links[x.dstPort-firstPort] = append(links[x.dstPort-firstPort], x.Arc.Link())
	}
	return links
}

// expectShares allows each count four standard deviations.
func expectShares(t *testing.T, counts, weights []int) {
	t.Helper()
	var flows, total float64
	for i := range counts {
		flows, total = flows+float64(counts[i]), total+float64(weights[i])
	}
	for i, count := range counts {
		if share := float64(weights[i]) / total; math.Abs(float64(count)-flows*share) > 4*math.Sqrt(flows*share*(1-share)) {
			t.Fatalf("flows split as %v over weights %v", counts, weights)
		}
	}
}

func TestFlowsFollowTheWeightsOfLiveHops(t *testing.T) {
	onEachPlane(t, func(t *testing.T, d dataplane.Driver) {
		weights := append([]int{60000, 30000, 10000}, slices.Repeat([]int{1000}, 45)...)
		n := bundle(t, d, len(weights), 2)
		var group agents.Group
		for p, w := range weights {
			group = append(group, agents.Hop{Port: topologies.Port(p), Weight: uint16(w)})
		}
		n.Tables[0].Set(agents.To(1), group)
		n.Install()
		c, from := startCapture(t, n), n.Listen(0)
		for range 2 {
			counts := make([]int, len(weights))
			for _, links := range spread(t, c, from, 1, 8000, 1) {
				counts[links[0]]++
			}
			expectShares(t, counts, weights)
			must(t, n.Planes[0].SetPort(0, dataplane.Silent))
			weights[0] = 0
		}
	})
}

// diamonds is three routers in a row with two links between each two, and equal shares on all.
func diamonds(t *testing.T, d dataplane.Driver) *planetest.Network {
	n := planetest.Build(t, d, planetest.Graph(t, 3, pair{0, 1}, pair{0, 1}, pair{1, 2}, pair{1, 2}))
	n.Tables[0].Set(agents.To(2), agents.Group{{Port: 0}, {Port: 1}})
	n.Tables[1].Set(agents.To(2), agents.Group{{Port: 2}, {Port: 3}})
	n.Install()
	return n
}

func TestDiscards(t *testing.T) {
	onEachPlane(t, func(t *testing.T, d dataplane.Driver) {
		// r0 and r1 both reach r2 over either of r1's two links to it.
		n := diamonds(t, d)
		sockets := []planetest.Socket{n.Listen(0), n.Listen(1), n.Listen(2)}
		send := func(src, in int, arrives bool) {
			t.Helper()
			n.Tables[1].Set(agents.To(2), via(topologies.Port(2+in)))
			n.Install()
			sockets[src].Send(2, "x")
			if arrives {
				expect(t, sockets[2], "x")
			} else {
				expect(t, sockets[2])
			}
		}
		n.Tables[2].Discards = []agents.Discard{{Src: 0, In: 0}}
		send(0, 0, false)
		send(0, 1, true)
		send(1, 0, true)
		n.Tables[2].Discards = []agents.Discard{{Src: agents.AnyRouter, In: 1}}
		send(0, 0, true)
		send(1, 1, false)
		for _, src := range []topologies.RouterID{0, agents.AnyRouter} {
			overtaken := agents.Discard{Src: src, In: 0, Overtaken: true}
			n.Tables[2].Discards = []agents.Discard{overtaken}
			send(0, 0, true)
			send(0, 1, true)
			send(0, 0, false)
			send(1, 0, true)
			// It remembers for as long as it stays, and no longer.
			n.Tables[2].Discards = []agents.Discard{{Src: 1, In: 1}, overtaken}
			send(0, 0, false)
			n.Tables[2].Discards = nil
			send(0, 0, true)
			n.Tables[2].Discards = []agents.Discard{overtaken}
			send(0, 0, true)
		}
	})
}

func TestInstallLeavesOtherEntriesUndisturbed(t *testing.T) {
	onEachPlane(t, func(t *testing.T, d dataplane.Driver) {
		const routers, most = 3000, 10000
		n := bundle(t, d, 2, routers)
		n.Tables[0].Set(agents.To(1), via(0))
		n.Install()
		from, to := n.Listen(0), n.Listen(1)
		stop, sent := make(chan struct{}), make(chan int)
		go func() {
			count := 0
			defer func() { sent <- count }()
			for ; count < most; count++ {
				select {
				case <-stop:
					return
				case <-time.After(20 * time.Microsecond):
					from.Send(1, strconv.Itoa(count))
				}
			}
		}()
		// The tables grow and shrink, and their actions are new each time.
		for round, size := range []int{10, 600, 20, routers, 2, routers, 100} {
			n.Tables[0] = agents.NewTable(n.Graph)
			n.Tables[0].Set(agents.To(1), via(0))
			for dst := 2; dst < size; dst++ {
				n.Tables[0].Set(agents.To(topologies.RouterID(dst)), agents.Group{{Port: 0, Weight: uint16(dst)}, {Port: 1, Weight: uint16(1 + round)}})
			}
			n.Install()
		}
		close(stop)
		count := <-sent
		if got := to.Receive(count); len(got) != count || count == 0 {
			t.Errorf("of %d packets, only these arrived: %v", count, got)
		}
	})
}
