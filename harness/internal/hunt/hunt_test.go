package hunt_test

import (
	"context"
	"errors"
	"fmt"
	"math/bits"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/catalog"
	"github.com/faultline-net/faultline/harness/internal/hunt"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/topologies"
)

const depth = 3

func kindsUnder(g *topologies.Graph, plan *agents.Plan, d topologies.Damage, flows []network.Pair) (kinds hunt.Kind) {
	network, component := model.New(g, plan, d), g.Components(d)
	for _, f := range flows {
		outcome := network.Outcome(f.Src, f.Dst)
		kinds |= hunt.KindOf(outcome == model.Looped, outcome == model.Dropped, component[f.Src] == component[f.Dst])
	}
	return kinds
}

// bruteForce tries every set on every flow.
func bruteForce(g *topologies.Graph, plan *agents.Plan, flows []network.Pair, wanted hunt.Kind) (finds []string) {
	singles, kinds := modeltest.SingleFailures(g), map[uint]hunt.Kind{}
	for size, sets := 1, []uint{0}; size <= depth; size++ {
		var larger []uint
		for _, set := range sets {
			for i := bits.Len(set); i < len(singles); i++ {
				larger = append(larger, set|1<<i)
			}
		}
		sets = larger
		for _, set := range sets {
			var d topologies.Damage
			for i, single := range singles {
				if set>>i&1 == 1 {
					d.Links, d.Routers = append(d.Links, single.Links...), append(d.Routers, single.Routers...)
				}
			}
			kinds[set] = kindsUnder(g, plan, d, flows)
			fresh := kinds[set] & wanted
			for sub := (set - 1) & set; sub > 0; sub = (sub - 1) & set {
				if fresh &^= kinds[sub]; kinds[sub]&hunt.Loop != 0 {
					fresh &^= hunt.CutOffLoop
				}
			}
			for _, kind := range []hunt.Kind{hunt.Loop, hunt.Drop, hunt.CutOffLoop} {
				if fresh&kind != 0 {
					finds = append(finds, fmt.Sprint(kind, d))
				}
			}
		}
	}
	return slices.Sorted(slices.Values(finds))
}

func TestSearchAgreesWithBruteForce(t *testing.T) {
	var seen hunt.Kind
	for _, scheme := range []string{
		"spf", "lfa", "ss-link", "ss-node", "mrc", "jnhor", "ti-lfa", "p-cycles", "mpls", "reconverge",
	} {
		t.Run(scheme, rapid.MakeCheck(func(t *rapid.T) {
			g := modeltest.Graphs(6).Draw(t, "graph")
			plan, flows := modeltest.Plan(t, catalog.Schemes(), scheme, "", g), network.ConnectedPairs(g)
			if len(flows) > 0 && rapid.Bool().Draw(t, "one flow") {
				flows = []network.Pair{rapid.SampledFrom(flows).Draw(t, "flow")}
			}
			wanted := hunt.Kind(rapid.IntRange(1, 7).Draw(t, "wanted"))
			var got []string
			search := hunt.New(g, plan, flows)
			for range depth {
				finds, err := search.Next(context.Background(), wanted, func(int, int) {})
				if err != nil {
					t.Fatal(err)
				}
				for _, f := range finds {
					if kindsUnder(g, plan, f.Parts.Damage(), []network.Pair{f.Flow}) != f.Kind {
						t.Fatalf("the flow of %+v does not have its fault", f)
					}
					got, seen = append(got, fmt.Sprint(f.Kind, f.Parts.Damage())), seen|f.Kind
				}
			}
			if diff := cmp.Diff(bruteForce(g, plan, flows, wanted), slices.Sorted(slices.Values(got))); diff != "" {
				t.Fatalf("links %v (-brute force +search):\n%s", g.Links(), diff)
			}
		}))
	}
	if seen != hunt.Loop|hunt.Drop|hunt.CutOffLoop {
		t.Errorf("only the kinds %03b were met", seen)
	}
}

func TestSearchStopsWhenCancelled(t *testing.T) {
	g, err := topologies.Load("cost239")
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	search := hunt.New(g, modeltest.Plan(t, catalog.Schemes(), "spf", "", g), network.ConnectedPairs(g))
	if _, err := search.Next(ctx, hunt.Drop, func(int, int) { cancel() }); !errors.Is(err, context.Canceled) {
		t.Errorf("got %v", err)
	}
}
