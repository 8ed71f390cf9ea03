package harness_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/catalog"
	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/internal/model/modeltest"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// Verify walks only the flows that a failure touches, and repairs distances where
// it could search afresh. The plain way must give the same.
func TestVerifyMatchesThePlainWay(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		g := modeltest.Graphs(9).Draw(t, "g")
		scheme := rapid.SampledFrom([]string{"spf", "lfa", "mrc", "ss-node", "jnhor", "reconverge"}).Draw(t, "scheme")
		d := modeltest.Damages(g, 3).Filter(func(d topologies.Damage) bool { return d.Size() > 0 }).Draw(t, "damage")
		var parts []string
		for _, l := range d.Links {
			parts = append(parts, "link:"+g.LinkName(l))
		}
		for _, r := range d.Routers {
			parts = append(parts, "node:"+g.RouterName(r))
		}
		result, err := harness.Verify(context.Background(), harness.Spec{Graph: g, Schemes: []string{scheme}, Fail: []string{strings.Join(parts, "+")}})
		if err != nil || result.Verdict() != reports.Held {
			t.Fatalf("%v: %+v", err, result)
		}
		flows, s := result.Runs[0].Failures[0].Flows, result.Runs[0].Summary
		if s.Affected != s.Recovered+s.Dropped+s.Looped || s.Affected+s.Unreachable != len(flows) {
			t.Fatalf("%d flows, and %+v", len(flows), s)
		}
		plan := modeltest.Plan(t, catalog.Schemes(), scheme, "", g)
		network, before, after := model.New(g, plan, d), g.Components(topologies.Damage{}), g.Components(d)
		for dst := range topologies.RouterID(g.NumRouters()) {
			best := g.DistancesTo(dst, g.CostsWithout(d))
			for src := range topologies.RouterID(g.NumRouters()) {
				outcome, steps := network.Walk(src, dst)
				i := slices.IndexFunc(flows, func(f reports.Flow) bool { return f.Src == g.RouterName(src) && f.Dst == g.RouterName(dst) })
				if i < 0 {
					if before[src] == before[dst] && outcome != model.Delivered {
						t.Fatalf("%d to %d is %v, and not listed", src, dst, outcome)
					}
					continue
				}
				var cost topologies.Cost
				for _, step := range steps {
					cost += g.Arcs()[step.Arc].Cost
				}
				f, delivered := flows[i], outcome == model.Delivered
				if f.Reachable != (after[src] == after[dst]) || (f.Outcome == reports.Recovered) != delivered ||
					(delivered && math.Abs(f.Stretch-float64(cost)/float64(best[src])) > 1e-4) || f.PathBefore[len(f.PathBefore)-1] != f.Dst {
					t.Fatalf("the plain way has %v at cost %d of %d, and Verify %+v", outcome, cost, best[src], f)
				}
			}
		}
	})
}

func init() {
	for name, spoil := range map[string]func(*agents.Plan){
		"boastful": func(p *agents.Plan) { p.Guarantee = agents.AnySingleLink() },
		"holed":    func(p *agents.Plan) { p.Tables[0].Set(agents.To(1)) },
		"wild":     func(p *agents.Plan) { p.Tables[0].Set(agents.To(1), agents.Group{{Port: 7}}) },
	} {
		catalog.Register(agents.Scheme{Name: name, Configure: func(*agents.Options) agents.Planner {
			return func(ctx context.Context, g *topologies.Graph) (*agents.Plan, error) {
				spf, err := catalog.Parse("spf")
				if err != nil {
					return nil, err
				}
				plan, err := spf(ctx, g)
				if err == nil {
					spoil(plan)
				}
				return plan, err
			}
		}})
	}
}

func TestVerifyCatchesAUsersFaultyScheme(t *testing.T) {
	verify := func(scheme string) (*reports.Result, error) {
		return harness.Verify(t.Context(), harness.Spec{Topology: "ring:3", Schemes: []string{scheme}})
	}
	if result, err := verify("boastful"); err != nil || result.Verdict() != reports.Violated || result.Runs[0].Summary.Violated != 3 {
		t.Errorf("a false guarantee: %v, %+v", err, result)
	}
	if _, err := verify("holed"); !errors.Is(err, harness.ErrBroken) || !strings.Contains(err.Error(), "from r0 to r1 dropped") {
		t.Errorf("a missing route: %v", err)
	}
	if _, err := verify("wild"); !errors.Is(err, harness.ErrInput) || !strings.Contains(err.Error(), "r0 sends on port 7") {
		t.Errorf("a port that is not there: %v", err)
	}
}

func TestSweepsNameEachFailureOnce(t *testing.T) {
	g, err := topologies.Parse("twins", []byte("links: [[A, B], [A, B], [B, C]]"))
	if err != nil {
		t.Fatal(err)
	}
	for fail, want := range map[string]string{
		"all":                               "link:A:B link:A:B:2 link:B:C node:A node:B node:C",
		"none":                              "",
		"link-pairs":                        "link:A:B+link:A:B:2 link:A:B+link:B:C link:A:B:2+link:B:C",
		"link:B:A:2 links":                  "link:B:A:2 link:A:B link:B:C",
		"node:C+link:A:B link:B:A:1+node:C": "node:C+link:A:B",
	} {
		result, err := harness.Verify(t.Context(), harness.Spec{Graph: g, Schemes: []string{"spf"}, Fail: strings.Fields(fail)})
		if err != nil {
			t.Fatal(err)
		}
		var names []string
		for _, f := range result.Runs[0].Failures {
			names = append(names, f.Name)
		}
		if got := strings.Join(names, " "); got != want {
			t.Errorf("%s gives %q, want %q", fail, got, want)
		}
	}
}

func ExampleVerify() {
	result, err := harness.Verify(context.Background(), harness.Spec{Topology: "ring:4", Schemes: []string{"mrc"}, Fail: []string{"link:r0:r1"}})
	if err != nil {
		panic(err)
	}
	flow := result.Runs[0].Failures[0].Flows[0]
	fmt.Println(result.Verdict(), flow.PathBefore, flow.PathAfter)
	// Output: held [r1 r0] [r1 r2 r3 r0]
}
