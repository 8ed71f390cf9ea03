package mpls_test

import (
	"context"
	"errors"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/mpls"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

var protections = []string{"1:1", "1+1", "detour", "facility", "reverse"}

func plan(t modeltest.T, options string, g *topologies.Graph) *agents.Plan {
	t.Helper()
	return modeltest.Plan(t, mpls.Schemes(), "mpls", options, g)
}

func TestGuarantee(t *testing.T) {
	promises := map[string]agents.Guarantee{"router": agents.AnySingleFailure(), "link": agents.AnySingleLink()}
	for _, protection := range protections {
		for disjoint, promise := range promises {
			options := "protection=" + protection + ",disjoint=" + disjoint
			promise.LoopFree = func(topologies.Damage) bool { return true }
			check := func(t modeltest.T, g *topologies.Graph, more ...topologies.Damage) {
				p := plan(t, options, g)
				if p.Guarantee.Statement != promise.Statement {
					t.Fatalf("promises %q, want %q", p.Guarantee.Statement, promise.Statement)
				}
				if f := p.Figures; f.BackupShared > f.BackupDedicated {
					t.Fatalf("sharing needs more capacity: %+v", f)
				}
				modeltest.Check(t, g, p, promise, append(modeltest.SingleFailures(g), more...)...)
			}
			t.Run(options, func(t *testing.T) {
				check(t, modeltest.Load(t, "cost239"))
				check(t, modeltest.Load(t, "nsfnet"))
				rapid.Check(t, func(t *rapid.T) {
					g := modeltest.Graphs(14).Draw(t, "graph")
					check(t, g, modeltest.Damages(g, 4).Draw(t, "damage"))
				})
			})
		}
	}
}

// On a ring of six, r0 reaches r3 through r1 and r2 or through r5 and r4.
func TestRepairsOnARing(t *testing.T) {
	g, err := modeltest.Load(t, "ring:6").WithLinks(func(_ topologies.LinkID, l *topologies.Link) {
		if l.A == 4 || l.B == 4 {
			l.Weight, l.ReverseWeight = 2, 2
		}
	})
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		options string
		want    []topologies.RouterID
		depth   int
	}{
		{"protection=1:1", []topologies.RouterID{0, 5, 4, 3}, 1},
		{"protection=1+1", []topologies.RouterID{0, 5, 4, 3}, 1},
		{"protection=reverse", []topologies.RouterID{0, 1, 0, 5, 4, 3}, 1},
		{"protection=detour,disjoint=link", []topologies.RouterID{0, 1, 0, 5, 4, 3}, 1},
		{"protection=facility", []topologies.RouterID{0, 1, 0, 5, 4, 3}, 1},
		// The tunnel runs through the tail to the far end of the link.
		{"protection=facility,disjoint=link", []topologies.RouterID{0, 1, 0, 5, 4, 3, 2, 3}, 2},
	} {
		outcome, steps := model.New(g, plan(t, c.options, g), topologies.Damage{Links: g.Between(1, 2)}).Walk(0, 3)
		depth := 0
		for _, s := range steps {
			depth = max(depth, s.Tags.Depth())
		}
		if got := model.Routers(g, 0, steps); outcome != model.Delivered || !slices.Equal(got, c.want) || depth != c.depth {
			t.Errorf("%s: %v along %v with %d labels, want %v with %d", c.options, outcome, got, depth, c.want, c.depth)
		}
	}
}

func TestBackupCapacity(t *testing.T) {
	ring := modeltest.Load(t, "ring:5")
	oneDemand, err := ring.WithDemands([]topologies.Demand{{Src: 0, Dst: 2, Rate: 7}})
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		g                 *topologies.Graph
		options           string
		dedicated, shared float64
	}{
		// A router's working paths have 1+1+2+2 hops and its backups 4+4+3+3. A failed
		// link moves three flows each way, and the link opposite carries them all.
		{ring, "protection=1:1", 14.0 / 6, 1},
		{ring, "protection=1+1", 14.0 / 6, 14.0 / 6},
		// Two working hops, and three the other way round.
		{oneDemand, "protection=1:1", 3.0 / 2, 3.0 / 2},
		{oneDemand, "protection=reverse", 4.0 / 2, 4.0 / 2},
		// The detour from r1 is one hop back and then the same as that from r0.
		{oneDemand, "protection=detour", 7.0 / 2, 4.0 / 2},
		// Each tunnel has four hops, and between them they use every link.
		{oneDemand, "protection=facility,disjoint=link", 8.0 / 2, 5.0 / 2},
	} {
		f := plan(t, c.options, c.g).Figures
		if math.Abs(f.BackupDedicated-c.dedicated) > 1e-9 || math.Abs(f.BackupShared-c.shared) > 1e-9 {
			t.Errorf("%s with %d demands: dedicated %g and shared %g, want %g and %g",
				c.options, len(c.g.Demands()), f.BackupDedicated, f.BackupShared, c.dedicated, c.shared)
		}
	}
}

func TestCancelled(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	for _, protection := range protections {
		planner := mpls.Schemes()[0].Configure(agents.ParseOptions("protection=" + protection))
		if _, err := planner(ctx, modeltest.Load(t, "ring:4")); !errors.Is(err, context.Canceled) {
			t.Errorf("%s: got %v", protection, err)
		}
	}
}

func BenchmarkPlan(b *testing.B) {
	g := modeltest.Load(b, "waxman:256,links=512,seed=1")
	for _, protection := range protections {
		b.Run(protection, func(b *testing.B) {
			for b.Loop() {
				plan(b, "protection="+protection, g)
			}
		})
	}
}
