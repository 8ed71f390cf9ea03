package dataplane_test

import (
	"net/netip"
	"testing"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane/planetest"
	"github.com/faultline-net/faultline/topologies"
)

// droppingAll returns a table with the same entries, by which r sends, forwards and accepts nothing.
func droppingAll(g *topologies.Graph, r topologies.RouterID, t *agents.Table) *agents.Table {
	closed := agents.NewTable(g)
	for key := range t.All() {
		closed.Set(key)
	}
	for _, arc := range g.Out(r) {
		closed.Discards = append(closed.Discards, agents.Discard{Src: agents.AnyRouter, In: arc.Port})
	}
	return closed
}

func TestATableThatDropsEverything(t *testing.T) {
	onEachPlane(t, func(t *testing.T, d dataplane.Driver) {
		n := diamonds(t, d)
		sockets := []planetest.Socket{n.Listen(0), n.Listen(1), n.Listen(2)}
		c := startCapture(t, n)
		open := n.Tables[1]
		for _, port := range []topologies.Port{2, 3} {
			must(t, n.Planes[1].Install(droppingAll(n.Graph, 1, open)))
			n.Tables[0].Set(agents.To(1), via(0))
			must(t, n.Planes[0].Install(n.Tables[0].Clone()))
			sockets[0].Send(2, "passing")
			sockets[0].Send(1, "arriving")
			sockets[1].Send(2, "leaving")
			// Neighbours can still talk, as BFD and the protocol must.
			_, err := sockets[0].WriteToUDPAddrPort([]byte("direct"), netip.AddrPortFrom(n.Peer(0).Address.Addr(), planetest.Port))
			must(t, err)
			expect(t, sockets[1], "direct")
			expect(t, sockets[2])
			c.count(3)

			// What happens to a port meanwhile still counts afterwards.
			must(t, n.Planes[1].SetPort(port, dataplane.Silent))
			must(t, n.Planes[1].SetPort(5-port, dataplane.Up))
			must(t, n.Planes[1].Install(open))
			for _, links := range spread(t, c, sockets[0], 2, 20, 2) {
				if links[1] == n.Graph.Out(1)[port].Link {
					t.Fatalf("a packet left by port %d, which is down", port)
				}
			}
			sockets[0].Send(1, "arriving")
			expect(t, sockets[1], "arriving")
			c.count(1)
		}
	})
}
