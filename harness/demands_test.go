package harness_test

import (
	"errors"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/reports"
)

func predictLoad(t *testing.T, spec harness.Spec) *reports.Result {
	t.Helper()
	result, err := harness.Verify(t.Context(), spec)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func demandsFile(t *testing.T, rows string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "demands.csv")
	if err := os.WriteFile(path, []byte("src,dst,rate\n"+rows), 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

func totalRate(demands []reports.Demand) float64 {
	total := 0.0
	for _, d := range demands {
		total += d.Rate
	}
	return total
}

func TestTunedLoadScalesAfterTheWeightsAreTuned(t *testing.T) {
	spec := harness.Spec{Topology: "waxman:7,seed=2", Schemes: []string{"spf"}, Fail: []string{"none"}, Demands: "gravity", Seed: 1}
	scaledBefore, scaledAfter := spec, spec
	scaledBefore.MaxLoad = 0.66
	scaledBefore.OptimizeWeights = true
	scaledAfter.TunedLoad = 0.66
	before, after := predictLoad(t, scaledBefore), predictLoad(t, scaledAfter)
	if got := before.Runs[0].Load.NormalMax; got >= 0.65 {
		t.Errorf("scaled before tuning, the busiest link is at %v: tuning should have lowered it", got)
	}
	if got := after.Runs[0].Load.NormalMax; got != 0.66 {
		t.Errorf("scaled after tuning, the busiest link is at %v, want 0.66", got)
	}
	if totalRate(after.Topology.Demands) <= totalRate(before.Topology.Demands) {
		t.Error("the tuned weights carry no more traffic than the given ones")
	}
}

func TestSchemesPlanForOneMatrixAndCarryAnother(t *testing.T) {
	spec := harness.Spec{
		Topology: "ring:3", Schemes: []string{"mpls-te:method=lp"}, Fail: []string{"none"},
		Demands: demandsFile(t, "r0,r1,400Mbit\n"),
	}
	// The programme halves the planned demand over both ways round, and leaves any other on its own link.
	for _, c := range []struct {
		name, rows         string
		maxLoad, testScale float64
		want               float64
	}{
		{name: "the planned demand", want: 0.2},
		{name: "more of it", testScale: 1.5, want: 0.3},
		{name: "a file with the same pair", rows: "r0,r1,600Mbit\n", want: 0.3},
		{name: "a pair that was not planned for", rows: "r1,r2,600Mbit\n", want: 0.6},
		{name: "a file, scaled as the planned demands are", rows: "r1,r2,300Mbit\n", maxLoad: 0.8, want: 0.6},
		{name: "and then grown", rows: "r1,r2,300Mbit\n", maxLoad: 0.8, testScale: 1.5, want: 0.9},
	} {
		spec.MaxLoad = c.maxLoad
		spec.TestScale = c.testScale
		spec.TestDemands = ""
		if c.rows != "" {
			spec.TestDemands = demandsFile(t, c.rows)
		}
		if got := predictLoad(t, spec).Runs[0].Load.NormalMax; math.Abs(got-c.want) > 0.005 {
			t.Errorf("%s: the busiest link is at %v, want %v", c.name, got, c.want)
		}
	}
}

func TestModelsOfTestDemands(t *testing.T) {
	spec := harness.Spec{Topology: "cost239", Schemes: []string{"spf"}, Fail: []string{"none"}, Demands: "gravity", MaxLoad: 0.5, Seed: 1}
	spec.TestDemands = "gravity"
	network := predictLoad(t, spec).Topology
	if math.Abs(network.TestDemands[0].Rate/network.Demands[0].Rate-1) < 0.01 {
		t.Error("the gravity matrix to test on is the planned one")
	}
	if ratio := totalRate(network.TestDemands) / totalRate(network.Demands); math.Abs(ratio-1) > 1e-9 {
		t.Errorf("it has %v times the planned total", ratio)
	}

	spec.TestDemands = "vary:0.3"
	network = predictLoad(t, spec).Topology
	lowest, highest := 1.0, 1.0
	for i, d := range network.TestDemands {
		lowest = min(lowest, d.Rate/network.Demands[i].Rate)
		highest = max(highest, d.Rate/network.Demands[i].Rate)
	}
	if lowest < 0.7 || lowest > 0.75 || highest < 1.25 || highest > 1.3 {
		t.Errorf("vary:0.3 gave factors from %v to %v", lowest, highest)
	}
}

func TestAWrittenScenarioOffersTheSameTestDemands(t *testing.T) {
	spec := harness.Spec{
		Topology: "ring:4", Schemes: []string{"spf"}, Fail: []string{"link:r0:r1"}, Expect: []harness.Expectation{{Recover: true}},
		Demands: "uniform", MaxLoad: 0.5, TestDemands: demandsFile(t, "r1,r2,3Mbit\n"), Out: t.TempDir(),
	}
	first := predictLoad(t, spec)
	written, err := harness.Load(filepath.Join(spec.Out, first.Runs[0].Failures[0].Scenario))
	if err != nil {
		t.Fatal(err)
	}
	if got, want := predictLoad(t, written).Runs[0].Load.NormalMax, first.Runs[0].Load.NormalMax; got != want || want != 0.75 {
		t.Errorf("the run loads the busiest link to %v and its scenario to %v, want 0.75", want, got)
	}
}

func TestBadChoicesOfDemands(t *testing.T) {
	for want, spec := range map[string]harness.Spec{
		"give only one":       {Demands: "gravity", MaxLoad: 0.5, TunedLoad: 0.5},
		"no demands to route": {TunedLoad: 0.5},
		"none to plan for":    {TestDemands: "gravity"},
		"a share from 0 to 1": {Demands: "gravity", TestDemands: "vary:2"},
		"no demands or file":  {Demands: "gravity", TestDemands: "missing.csv"},
		"above zero":          {Demands: "gravity", TestScale: -1},
	} {
		spec.Topology = "ring:3"
		spec.Schemes = []string{"spf"}
		_, err := harness.Verify(t.Context(), spec)
		if !errors.Is(err, harness.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want bad input that says %q", err, want)
		}
	}
}

func TestEachLinkHasItsOwnPeakLoad(t *testing.T) {
	spec := harness.Spec{Topology: "nsfnet", Schemes: []string{"mrc"}, Demands: "gravity", MaxLoad: 0.5, Seed: 1}
	whole := predictLoad(t, spec).Runs[0]
	for i, link := range whole.Load.Links {
		highest, under := 0.0, ""
		for _, f := range whole.Failures {
			if f.Load.Links[i] > highest {
				highest, under = f.Load.Links[i], f.Name
			}
		}
		if link.Peak != highest || link.PeakFailure != under {
			t.Errorf("%s peaks at %v under %s, want %v under %s", link.Link, link.Peak, link.PeakFailure, highest, under)
		}
	}

	// A summary drops the loads that the peaks come from.
	spec.Summary = true
	var shards []*reports.Result
	for _, shard := range []string{"3/3", "1/3", "2/3"} {
		spec.Shard = shard
		shards = append(shards, predictLoad(t, spec))
	}
	merged, err := reports.Merge(shards...)
	if err != nil {
		t.Fatal(err)
	}
	if !reflect.DeepEqual(merged.Runs[0].Load, whole.Load) {
		t.Error("merged summaries have other loads than one whole run")
	}
}
