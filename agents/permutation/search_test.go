package permutation_test

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents/permutation"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

// The second constraint set of the thesis's table 3.1 gives A three next hops.
func ExampleSearch() {
	const a, b, c, d, e = 0, 1, 2, 3, 4
	g, err := topologies.New("five",
		[]topologies.Router{{Name: "A"}, {Name: "B"}, {Name: "C"}, {Name: "D"}, {Name: "E"}},
		[]topologies.Link{{A: a, B: b}, {A: a, B: c}, {A: a, B: d}, {A: b, B: c}, {A: c, B: e}, {A: d, B: e}})
	if err != nil {
		panic(err)
	}
	search := permutation.Search{Constraints: []permutation.Constraint{
		func(p *permutation.Partial, r topologies.RouterID) bool { return r != a || p.NextHops(r) == 3 },
	}}
	order, err := search.Find(context.Background(), g, e)
	if err != nil {
		panic(err)
	}
	for _, r := range order {
		fmt.Print(g.RouterName(r), " ")
	}
	// Output: E D C B A
}

func exactly(want map[topologies.RouterID]int) permutation.Search {
	return permutation.Search{Constraints: []permutation.Constraint{func(p *permutation.Partial, r topologies.RouterID) bool {
		n, constrained := want[r]
		return !constrained || p.NextHops(r) == n
	}}}
}

func nextHops(g *topologies.Graph, before []topologies.RouterID, r topologies.RouterID) (n int) {
	for _, arc := range g.Out(r) {
		if slices.Contains(before, arc.To) {
			n++
		}
	}
	return n
}

func TestBacktrackingAgreesWithExhaustiveSearch(t *testing.T) {
	solved, refused := 0, 0
	rapid.Check(t, func(t *rapid.T) {
		g := modeltest.Graphs(7).Draw(t, "graph")
		var reachable []topologies.RouterID
		want := map[topologies.RouterID]int{}
		for r, dist := range g.DistancesTo(0, nil) {
			if dist < topologies.Infinite {
				reachable = append(reachable, topologies.RouterID(r))
			}
			if n := rapid.IntRange(-2, 3).Draw(t, "next hops"); n > 0 {
				want[topologies.RouterID(r)] = n
			}
		}
		fits := func(before []topologies.RouterID, r topologies.RouterID) bool {
			n := nextHops(g, before, r)
			return !slices.Contains(before, r) && n > 0 && (want[r] == 0 || want[r] == n)
		}
		var extends func([]topologies.RouterID) bool
		extends = func(order []topologies.RouterID) bool {
			return len(order) == len(reachable) || slices.ContainsFunc(reachable, func(r topologies.RouterID) bool {
				return fits(order, r) && extends(append(order, r))
			})
		}
		order, err := exactly(want).Find(t.Context(), g, 0)
		if !extends([]topologies.RouterID{0}) {
			if refused++; !errors.Is(err, permutation.ErrUnsatisfiable) {
				t.Fatalf("got %v, %v for constraints that cannot be met", order, err)
			}
			return
		}
		if solved++; err != nil || len(order) != len(reachable) || order[0] != 0 {
			t.Fatalf("got %v, %v", order, err)
		}
		for i := 1; i < len(order); i++ {
			if !fits(order[:i], order[i]) {
				t.Fatalf("%v breaks the constraint of router %d", order, order[i])
			}
		}
	})
	if solved == 0 || refused == 0 {
		t.Errorf("%d solved and %d refused: want some of each", solved, refused)
	}
}

// The selection tries A, D, E first, which leaves B or C with two next hops.
func TestBacktrackingKeepsTheShortestPathDomain(t *testing.T) {
	s := exactly(map[topologies.RouterID]int{router('B'): 1, router('C'): 1})
	s.Domain = permutation.ShortestPathsFirst
	order, err := s.Find(t.Context(), graph("AB BC AD DE CE"), 0)
	if err != nil || !slices.Equal(order, []topologies.RouterID{0, 3, 1, 2, 4}) {
		t.Errorf("got %v, %v", order, err)
	}
}

func TestMisuse(t *testing.T) {
	g := graph("AB BC CA")
	stray := permutation.Search{Select: func(*permutation.Partial, []topologies.RouterID) topologies.RouterID { return 9 }}
	for want, s := range map[string]permutation.Search{
		"towards A: the Select function returned 9": stray,
		"towards A: no permutation":                 exactly(map[topologies.RouterID]int{1: 2, 2: 2}),
		"MaxNextHops is -1":                         {MaxNextHops: -1},
	} {
		if _, err := s.Plan(t.Context(), g); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	if _, err := (permutation.Search{}).Find(t.Context(), g, 3); err == nil {
		t.Error("found a permutation towards a router that does not exist")
	}
	naive := permutation.Search{Domain: func(*permutation.Partial) []topologies.RouterID {
		return []topologies.RouterID{-1, 0, 1, 2, 3}
	}}
	if order, err := naive.Find(t.Context(), graph("AB BC"), 0); err != nil || !slices.Equal(order, []topologies.RouterID{0, 1, 2}) {
		t.Errorf("a domain of everything gave %v, %v", order, err)
	}
}

func TestCancellingEndsAHopelessSearch(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	asked := 0
	s := permutation.Search{Constraints: []permutation.Constraint{func(_ *permutation.Partial, r topologies.RouterID) bool {
		if asked++; asked == 10_000 {
			cancel()
		}
		return r != 1
	}}}
	star := graph("AB AC AD AE AF AG AH AI AJ AK AL AM AN AO AP AQ AR AS")
	if _, err := s.Find(ctx, star, 0); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
