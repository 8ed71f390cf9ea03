package dataplane_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane/planetest"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/topologies"
)

// randomTable fills in some of all the keys there are. With labels it also has
// stacks, large tags and keys for any destination.
func randomTable(random *rand.Rand, g *topologies.Graph, r topologies.RouterID, labels bool) *agents.Table {
	tags, deepest, firstDst := []agents.Tag{agents.Untagged, 1, 63}, 1, topologies.RouterID(0)
	if labels {
		tags, deepest, firstDst = []agents.Tag{agents.Untagged, 1, 1_047_575}, 3, agents.AnyRouter
	}
	hop := func(port int) agents.Hop {
		stack := make([]agents.Tag, random.IntN(deepest+1))
		for i := range stack {
			stack[i] = tags[random.IntN(len(tags))]
		}
		return agents.Hop{Port: topologies.Port(port), Tags: agents.Tags(stack...), Weight: uint16(random.IntN(4))}
	}
	t, ports := agents.NewTable(g), len(g.Out(r))
	for in := agents.Local; int(in) < ports; in++ {
		for _, tag := range tags {
			for dst := firstDst; int(dst) < g.NumRouters(); dst++ {
				if likely := in == agents.AnyPort && dst != r; (random.IntN(5) == 0) == likely {
					continue
				}
				groups := make([]agents.Group, min(random.IntN(12), 1+random.IntN(3)))
				for i := range groups {
					for _, port := range random.Perm(ports)[:1+random.IntN(2)] {
						groups[i] = append(groups[i], hop(port))
					}
				}
				t.Set(agents.Key{In: in, Tag: tag, Dst: dst}, groups...)
			}
		}
	}
	return t
}

// Each round installs over the last, so this tests the replacing of tables too.
func TestPacketsGoWhereTheModelSays(t *testing.T) {
	const ttl = 12
	onEachPlane(t, func(t *testing.T, d dataplane.Driver) {
		g := planetest.Graph(t, 4, pair{0, 1}, pair{0, 1}, pair{1, 2}, pair{2, 3}, pair{3, 0}, pair{0, 2})
		n := planetest.Build(t, d, g)
		c, random := startCapture(t, n), rand.New(rand.NewPCG(1, 2))
		var sockets []planetest.Socket
		for r := range topologies.RouterID(g.NumRouters()) {
			sockets = append(sockets, n.Listen(r))
			sockets[r].SetOption(unix.IPPROTO_IP, unix.IP_TTL, ttl)
		}
		outcomes, delivered := map[model.Outcome]int{}, make([][]string, len(sockets))
		for round := range 60 {
			for r := range n.Tables {
				n.Tables[r] = randomTable(random, g, topologies.RouterID(r), d.Name == "ebpf")
			}
			n.Install()
			failed := topologies.LinkID(random.IntN(g.NumLinks()))
			for _, arc := range g.Arcs() {
				state := dataplane.Up
				if arc.Link == failed {
					state = dataplane.Silent
				}
				must(t, n.Planes[arc.From].SetPort(arc.Port, state))
			}
			want := model.Over(g, n.Tables, topologies.Damage{Links: []topologies.LinkID{failed}})
			for flow := range len(sockets) * len(sockets) {
				src, dst := topologies.RouterID(flow/len(sockets)), topologies.RouterID(flow%len(sockets))
				name := fmt.Sprintf("round %d, r%d to r%d", round, src, dst)
				sockets[src].Send(dst, name)
				outcome, allowed := model.Delivered, false
				seen := c.until(func(seen []crossing) bool {
					var steps []model.Step
					for i, x := range seen {
						if x.ttl != ttl-i || x.payload != name {
							return false
						}
						steps = append(steps, x.Step)
					}
					for outcome = range model.Looped + 1 {
						if allowed = want.Allows(src, dst, steps, outcome) && (outcome != model.Looped || len(steps) == ttl); allowed {
							break
						}
					}
					return allowed
				})
				if !allowed {
					t.Fatalf("%s: the model does not allow %+v", name, seen)
				}
				if outcomes[outcome]++; outcome == model.Delivered {
					delivered[dst] = append(delivered[dst], name)
				}
			}
		}
		for r, want := range delivered {
			if got := sockets[r].Receive(len(want)); !slices.Equal(got, want) {
				t.Errorf("r%d received %q, want %q", r, got, want)
			}
		}
		if len(outcomes) != 3 {
			t.Errorf("the tables led only to %v", outcomes)
		}
	})
}
