package dataplane_test

import (
	"slices"
	"strconv"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane/ebpf"
	"github.com/faultline-net/faultline/harness/internal/router/dataplane/planetest"
	"github.com/faultline-net/faultline/topologies"
)

func label(tag agents.Tag) agents.Key {
	return agents.Key{In: agents.AnyPort, Tag: tag, Dst: agents.AnyRouter}
}

func TestFullPacketsFitUnderADeepStack(t *testing.T) {
	n := chain(t, ebpf.Driver)
	n.Tables[0].Set(agents.To(3), via(0, slices.Repeat([]agents.Tag{7}, 16)...))
	n.Tables[1].Set(label(7), via(1, slices.Repeat([]agents.Tag{8}, 10)...))
	n.Tables[2].Set(label(8), via(1))
	n.Install()
	n.Transfer(0, 3, 1<<20)
}

func TestSocketsMarkIsNotTakenForAPort(t *testing.T) {
	n := chain(t, ebpf.Driver)
	from, to := n.Listen(0), n.Listen(3)
	from.SetOption(unix.SOL_SOCKET, unix.SO_MARK, 7)
	from.Send(0, "here")
	from.Send(3, "there")
	expect(t, from, "here")
	expect(t, to, "there")
}

func TestHashRepeatsAndDiffersByRouter(t *testing.T) {
	var runs [2][][]topologies.LinkID
	for i := range runs {
		n := diamonds(t, ebpf.Driver)
		runs[i] = spread(t, startCapture(t, n), n.Listen(0), 2, 2000, 2)
	}
	if !slices.EqualFunc(runs[0], runs[1], slices.Equal) {
		t.Error("two runs hashed the same flows differently")
	}
	paths := make([]int, 4)
	for _, links := range runs[0] {
		paths[2*links[0]+links[1]-2]++
	}
	expectShares(t, paths, []int{1, 1, 1, 1})
}

func TestFailureMovesOnlyTheFlowsOnItsPort(t *testing.T) {
	n := bundle(t, ebpf.Driver, 3, 2)
	n.Tables[0].Set(agents.To(1), agents.Group{{Port: 0}, {Port: 1}, {Port: 2}})
	n.Install()
	c, from := startCapture(t, n), n.Listen(0)
	before := spread(t, c, from, 1, 300, 1)
	must(t, n.Planes[0].SetPort(1, dataplane.Silent))
	for flow, after := range spread(t, c, from, 1, 300, 1) {
		if moved := after[0] != before[flow][0]; moved != (before[flow][0] == 1) {
			t.Fatalf("flow %d went from link %d to %d", flow, before[flow][0], after[0])
		}
	}
}

// onePlusOne sends both copies over the bridge from r0 to r1, and then one over each of two links to r2.
func onePlusOne(t *testing.T) *planetest.Network {
	n := planetest.Build(t, ebpf.Driver, planetest.Graph(t, 3, pair{0, 1}, pair{1, 2}, pair{1, 2}))
	n.Tables[0].SetAction(agents.To(2), agents.Action{Groups: []agents.Group{via(0, 1), via(0, 2, 99)}, Replicate: true})
	n.Tables[1].Set(label(1), via(1))
	n.Tables[1].Set(label(2), via(2))
	n.Tables[2].SetAction(agents.To(0), agents.Action{Groups: []agents.Group{via(0), via(1)}, Replicate: true})
	n.Tables[1].Set(agents.To(0), via(0))
	n.Install()
	return n
}

func TestCopiesCarryTheirOwnTags(t *testing.T) {
	n := onePlusOne(t)
	c, to := startCapture(t, n), n.Listen(2)
	n.Listen(0).Send(2, "x")
	var got []string
	for _, x := range c.count(4) {
		got = append(got, "link "+strconv.Itoa(int(x.Arc.Link()))+" tags "+x.Tags.String()+" TTL "+strconv.Itoa(x.ttl))
	}
	if want := []string{"link 0 tags 1 TTL 64", "link 0 tags 2/99 TTL 64", "link 1 tags 0 TTL 63", "link 2 tags 99 TTL 63"}; !slices.Equal(got, want) {
		t.Errorf("saw %q, want %q", got, want)
	}
	expect(t, to, "x")
}

func TestTailDeliversOneCopyThoughPathsFailAndLag(t *testing.T) {
	const burst = 500
	n := onePlusOne(t)
	// A burst takes the second path about 50 ms.
	late := limit(t, n, 1, 2, 5e6)
	from, to := n.Listen(0), n.Listen(2)
	var want []string
	queued := 0
	for _, failed := range []topologies.Port{0, 1, 0, 2, 0, 1, 0} {
		for _, p := range []topologies.Port{1, 2} {
			state := dataplane.Up
			if p == failed {
				state = dataplane.Silent
			}
			must(t, n.Planes[1].SetPort(p, state))
		}
		for range burst {
			want = append(want, strconv.Itoa(len(want)))
			from.Send(2, want[len(want)-1])
		}
		if failed != 2 {
			queued += burst
		}
	}
	got := to.Receive(len(want))
	for waits := 0; late() < queued; waits++ {
		if got = append(got, to.Receive(0)...); waits > 500 {
			t.Fatalf("the slow path passed %d packets of %d", late(), queued)
		}
	}
	got = append(got, to.Receive(0)...)
	slices.Sort(got)
	if slices.Sort(want); !slices.Equal(got, want) {
		t.Errorf("of %d packets, %d arrived, %d of them distinct", len(want), len(got), len(slices.Compact(got)))
	}
}

func TestCopiesOfLargeWrites(t *testing.T) {
	n := onePlusOne(t)
	limit(t, n, 1, 2, 2e8)
	n.Transfer(0, 2, 2<<20)
	from, to := n.Listen(0), n.Listen(2)
	from.SetOption(unix.IPPROTO_UDP, unix.UDP_SEGMENT, 3)
	from.Send(2, "onetwosix")
	expect(t, to, "one", "two", "six")
}
