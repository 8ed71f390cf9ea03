package harness_test

import (
	"errors"
	"strings"
	"testing"

	"github.com/faultline-net/faultline/harness"
	"github.com/faultline-net/faultline/internal/testenv"
	"github.com/faultline-net/faultline/reports"
)

// onKernel skips the test where no lab can be built.
func onKernel(t *testing.T, err error) {
	t.Helper()
	if errors.Is(err, harness.ErrUnavailable) {
		testenv.Lacks(t, err.Error())
	} else if err != nil {
		t.Fatal(err)
	}
}

func TestHuntOnTheModel(t *testing.T) {
	spec := harness.Spec{Topology: "nsfnet", Schemes: []string{"ss-node"}, Out: t.TempDir()}
	result, err := harness.Hunt(t.Context(), spec, harness.HuntOptions{Finds: 2, NoConfirm: true})
	if err != nil {
		t.Fatal(err)
	}
	if result.Verdict != reports.Held || len(result.Finds) != 6 {
		t.Fatalf("%+v", result)
	}
	for i, f := range result.Finds {
		want := []struct {
			kind    string
			size    int
			outcome reports.Outcome
		}{{"loop", 2, reports.Looped}, {"drop", 2, reports.Dropped}, {"cut-off-loop", 1, reports.Looped}}[i/2]
		if f.Kind != want.kind || f.Size != want.size || f.Confirmed || len(result.Sets[f.Kind]) != want.size {
			t.Errorf("find %d is %+v, of the sets %v", i, f, result.Sets)
		}
		checkFileSchema(t, f.Scenario)
		again := predicted(t, loadScenario(t, f.Scenario))
		flow := again.Runs[0].Failures[0].Flows[0]
		if again.Verdict() != reports.Violated || flow.Outcome != want.outcome || flow.Reachable != (f.Kind != "cut-off-loop") {
			t.Errorf("%s gives %+v", f.Scenario, again.Runs[0].Failures)
		}
	}
}

func TestHuntedLoopRepeatsOnTheKernel(t *testing.T) {
	spec := harness.Spec{Topology: "nsfnet", Schemes: []string{"ss-node"}, Out: t.TempDir()}
	result, err := harness.Hunt(t.Context(), spec, harness.HuntOptions{Kinds: []string{"loop"}, Finds: 1})
	onKernel(t, err)
	if len(result.Finds) != 1 || !result.Finds[0].Confirmed || result.Finds[0].Size != 2 || result.Finds[0].Flow.Sent == 0 {
		t.Fatalf("%+v", result)
	}
	for range 10 {
		again, err := harness.Run(t.Context(), loadScenario(t, result.Finds[0].Scenario))
		onKernel(t, err)
		if s := again.Runs[0].Summary; s.Looped != 1 || s.Mismatched != 0 {
			t.Fatalf("%+v", again.Runs[0].Failures)
		}
	}
}

// Across a square, the loss of either last link drops one branch, and the probes take both.
func TestHuntConfirmsAFaultOnEitherBranch(t *testing.T) {
	spec := harness.Spec{Topology: "ring:4", Schemes: []string{"spf"}, Flows: []harness.Flow{{Src: "r0", Dst: "r2"}}, Out: t.TempDir()}
	result, err := harness.Hunt(t.Context(), spec, harness.HuntOptions{Kinds: []string{"drop"}, MaxFailures: 1})
	onKernel(t, err)
	if f := result.Finds; len(f) != 2 || !f[0].Confirmed || !f[1].Confirmed || result.Verdict != reports.Held {
		t.Fatalf("%+v", result)
	}
	for _, f := range result.Finds {
		if f.Confirmed != (f.Scenario != "") || f.Confirmed != (f.Unconfirmed == "") {
			t.Errorf("%+v", f)
		}
	}
}

func TestHuntRefusesBadOptions(t *testing.T) {
	for want, options := range map[string]harness.HuntOptions{
		`did you mean "loop"`: {Kinds: []string{"loops"}},
		"given twice":         {Kinds: []string{"drop", "drop"}},
		"from 1 to 6":         {MaxFailures: 7},
		"negative":            {Finds: -1},
	} {
		_, err := harness.Hunt(t.Context(), harness.Spec{Topology: "ring:4", Schemes: []string{"spf"}}, options)
		if !errors.Is(err, harness.ErrInput) || !strings.Contains(err.Error(), want) {
			t.Errorf("%+v gave %v", options, err)
		}
	}
}
