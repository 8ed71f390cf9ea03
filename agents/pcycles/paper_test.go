package pcycles_test

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/lsp"
	"github.com/faultline-net/faultline/agents/pcycles"
	"github.com/faultline-net/faultline/agents/rrl"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

// family returns Waxman graphs with twice as many links as routers, as in the paper,
// with 640 routers among them. The paper has no ECMP, so the weights count hops but
// differ enough to break ties.
func family(t *testing.T, routers int) []*topologies.Graph {
	random := rand.New(rand.NewPCG(2005, 0))
	graphs := make([]*topologies.Graph, 640/routers)
	for i := range graphs {
		g := modeltest.Load(t, fmt.Sprintf("waxman:%d,links=%d,seed=%d", routers, 2*routers, i+1))
		g, err := g.WithLinks(func(_ topologies.LinkID, l *topologies.Link) {
			l.Weight = 1000 + random.Float64()
			l.ReverseWeight = l.Weight
		})
		if err != nil {
			t.Fatal(err)
		}
		graphs[i] = g
	}
	return graphs
}

// TestPaperLayouts makes the table of cycles in docs/schemes/p-cycles.md.
func TestPaperLayouts(t *testing.T) {
	for _, paper := range []struct {
		routers        int
		size           string
		cycles, length float64
	}{{32, "small", 23.97, 4.36}, {32, "large", 3.38, 23.64}, {128, "small", 85.21, 5.37}, {128, "large", 7.35, 79}} {
		var cycles, length float64
		graphs := family(t, paper.routers)
		for _, g := range graphs {
			f := figures(plan(t, "size="+paper.size, g))
			cycles, length = cycles+f["cycles"]/float64(len(graphs)), length+f["cycle_length"]/float64(len(graphs))
		}
		t.Logf("%d routers, %s: %.1f cycles of %.1f links", paper.routers, paper.size, cycles, length)
		if math.Abs(cycles/paper.cycles-1) > 0.25 || math.Abs(length/paper.length-1) > 0.25 {
			t.Errorf("more than a quarter off the paper's %g cycles of %g links", paper.cycles, paper.length)
		}
	}
}

// trial is a flow, and two links of its shortest path whose loss leaves it connected.
type trial struct {
	src, dst topologies.RouterID
	damage   topologies.Damage
}

func drawTrials(g *topologies.Graph, count int) []trial {
	random := rand.New(rand.NewPCG(2005, 0))
	var trials []trial
	for len(trials) < count {
		src, dst := topologies.RouterID(random.IntN(g.NumRouters())), topologies.RouterID(random.IntN(g.NumRouters()))
		path := lsp.From(g, src, g.Costs()).Path(dst)
		if len(path) < 2 {
			continue
		}
		order := random.Perm(len(path))
		d := topologies.Damage{Links: []topologies.LinkID{path[order[0]].Link(), path[order[1]].Link()}}
		if parts := g.Components(d); parts[src] == parts[dst] {
			trials = append(trials, trial{src, dst, d})
		}
	}
	return trials
}

type tally struct{ trials, recovered, hops float64 }

func (s *tally) run(g *topologies.Graph, p *agents.Plan, trials []trial) {
	for _, tr := range trials {
		s.trials++
		if outcome, steps := model.New(g, p, tr.damage).Walk(tr.src, tr.dst); outcome == model.Delivered {
			s.recovered++
			s.hops += float64(len(steps))
		}
	}
}

func (s tally) success() float64 { return s.recovered / s.trials }
func (s tally) length() float64  { return s.hops / s.recovered }

// TestPaperTrials repeats the trials of section III-B, for docs/schemes/p-cycles.md.
func TestPaperTrials(t *testing.T) {
	schemes := append(rrl.Schemes(), pcycles.Schemes()...)
	rows := [][2]string{{"rrl", "layers=nodes"}, {"rrl", "layers=rich"}}
	for _, options := range variants {
		rows = append(rows, [2]string{"p-cycles", options})
	}
	for _, routers := range []int{32, 128} {
		tallies := make([]tally, len(rows))
		for _, g := range family(t, routers) {
			trials := drawTrials(g, 8*routers)
			for i, row := range rows {
				tallies[i].run(g, modeltest.Plan(t, schemes, row[0], row[1], g), trials)
			}
		}
		for i, s := range tallies {
			t.Logf("%d routers, %s:%s: %.1f%% recovered, %.1f hops", routers, rows[i][0], rows[i][1], 100*s.success(), s.length())
		}
		layers, smallFull, smallEarly, largeFull, largeEarly := tallies[0], tallies[2], tallies[3], tallies[4], tallies[5]
		if layers.success() <= smallFull.success() {
			t.Error("RRL should recover more than small cycles")
		}
		if smallFull.length() >= largeFull.length() || smallEarly.length() >= largeEarly.length() {
			t.Error("large cycles should give longer paths than small ones")
		}
		if smallEarly.success() <= smallFull.success() || largeEarly.success() <= largeFull.success() {
			t.Error("early-off should recover more than full-cycle")
		}
	}
}
