package harness

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/faultline-net/faultline/harness/internal/errkind"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/hunt"
	"github.com/faultline-net/faultline/harness/internal/plan"
	"github.com/faultline-net/faultline/harness/internal/predict"
	"github.com/faultline-net/faultline/harness/internal/scenario"
	"github.com/faultline-net/faultline/harness/internal/sweep"
	"github.com/faultline-net/faultline/harness/internal/testbed"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/reports"
)

// maxUnconfirmed is how many sets of one kind the kernel may fail to confirm before the hunt gives that kind up.
const maxUnconfirmed = 25

// Hunt searches the model for the smallest sets of simultaneous link and router
// failures that make the spec's one scheme loop or drop a flow. It confirms each on
// the kernel, for which it needs what [Run] needs, and writes it to the spec's
// Out, if any, as a scenario whose expectation the fault breaks. It ignores the
// spec's failures and expectations.
func Hunt(ctx context.Context, spec Spec, bounds HuntOptions) (_ *HuntResult, err error) {
	h, err := newHunter(ctx, spec, bounds)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, h.bed.Close()) }()
	search := hunt.New(h.run.Graph, h.scheme.Plan, h.run.Pairs)
	for size := 1; size <= h.bounds.MaxFailures && h.wanted() != 0; size++ {
		finds, err := search.Next(ctx, h.wanted(), func(done, total int) {
			h.run.Reporter.Progress(options.Progress{Scheme: h.scheme.Name, Doing: fmt.Sprintf("searching sets of %d", size), Done: done, Total: total})
		})
		if err != nil {
			return nil, err
		}
		for _, kind := range h.bounds.Kinds {
			if err := h.take(ctx, kind, finds); err != nil {
				return nil, err
			}
		}
	}
	slices.SortStableFunc(h.result.Finds, func(a, b Find) int {
		return cmp.Compare(slices.Index(h.bounds.Kinds, a.Kind), slices.Index(h.bounds.Kinds, b.Kind))
	})
	return h.result, nil
}

// hunter turns the search's sets into finds.
type hunter struct {
	run       *plan.Run
	scheme    *plan.Scheme
	bounds    HuntOptions
	mode      fault.Mode
	predictor *predict.Predictor
	scenarios *scenario.Writer
	// setup is nil when no find is to be confirmed. bed is built for the first that is.
	setup  *testbed.Setup
	bed    *testbed.Testbed
	result *HuntResult
	// found and missed count, by kind, the finds and the sets that the kernel did not confirm.
	found, missed map[string]int
}

func newHunter(ctx context.Context, spec Spec, bounds HuntOptions) (*hunter, error) {
	if spec.numSchemes() > 1 {
		return nil, errkind.Inputf("a hunt is for one scheme, and %d are given (choose one with --scheme)", spec.numSchemes())
	}
	if err := bounds.check(); err != nil {
		return nil, errkind.Input(err)
	}
	// The default sweep stands in for the sets, so that the lab suits the mode.
	o := spec.options(nil)
	o.Clear(options.GroupSweep)
	o.Out = spec.Out
	o.Timed = TimedNone
	o.Captures = CapturesNone
	run, err := plan.Resolve(ctx, o, Version())
	if err != nil {
		return nil, err
	}
	scheme := run.Schemes[0]
	if scheme.Plan.Daemons != nil {
		return nil, errkind.Inputf("scheme %s has no tables to search; try run with --fail link-pairs", scheme.Name)
	}
	h := &hunter{
		run:       run,
		scheme:    scheme,
		bounds:    bounds.withDefaults(run.Graph),
		scenarios: scenario.NewWriter(run, scheme),
		found:     map[string]int{},
		missed:    map[string]int{},
		result: &HuntResult{
			Format: reports.Format, Version: run.Version, Topology: run.Graph.Name(), Scheme: scheme.Name, Guarantee: scheme.Plan.Guarantee.Statement,
			Verdict: reports.Held, Sets: map[string][]int{}, Finds: []Find{},
		},
	}
	h.setup, err = prepareHunt(ctx, run, bounds)
	if err != nil {
		return nil, err
	}
	h.mode, err = fault.ParseMode(o.Mode)
	if err != nil {
		return nil, err
	}
	h.predictor, err = sweep.NewPredictor(ctx, run, scheme)
	return h, err
}

// prepareHunt finds what would stop the hunt before the time for a search is spent.
func prepareHunt(ctx context.Context, run *plan.Run, bounds HuntOptions) (*testbed.Setup, error) {
	if scenario.IsFile(run.Options.Out) {
		return nil, errkind.Inputf("%s is not a directory", run.Options.Out)
	}
	if bounds.NoConfirm {
		return nil, testbed.CheckDataplane(run, run.Schemes[0])
	}
	setups, err := testbed.Prepare(ctx, run, testbed.ForSweep)
	if errors.Is(err, ErrUnavailable) {
		return nil, fmt.Errorf("%w (--no-confirm searches the model alone)", err)
	}
	if err != nil {
		return nil, err
	}
	return setups[0], nil
}

func (h *hunter) wants(kind string) bool {
	return h.found[kind] < h.bounds.Finds && h.missed[kind] < maxUnconfirmed
}

func (h *hunter) wanted() (kinds hunt.Kind) {
	for _, kind := range h.bounds.Kinds {
		if h.wants(kind) {
			kinds |= huntKinds[kind]
		}
	}
	return kinds
}

// take counts the sets of one kind and size, and follows up as many as are wanted.
func (h *hunter) take(ctx context.Context, kind string, sets []hunt.Find) error {
	if !h.wants(kind) {
		return nil
	}
	count := 0
	for _, set := range sets {
		if set.Kind != huntKinds[kind] {
			continue
		}
		count++
		if !h.wants(kind) {
			continue
		}
		if ctx.Err() != nil {
			return context.Cause(ctx)
		}
		if err := h.followUp(ctx, kind, set); err != nil {
			return err
		}
	}
	h.result.Sets[kind] = append(h.result.Sets[kind], count)
	if h.missed[kind] >= maxUnconfirmed {
		h.run.Reporter.Warn(fmt.Sprintf("giving up on the kind %s, after %d sets that the kernel did not confirm", kind, maxUnconfirmed))
	}
	return nil
}

func (h *hunter) followUp(ctx context.Context, kind string, set hunt.Find) error {
	for i := range set.Parts {
		set.Parts[i].Mode = h.mode
	}
	t := fault.Trial{Name: set.Parts.Name(h.run.Graph), Events: []fault.Event{{Fail: set.Parts}}}
	predicted, err := h.predictor.Trial(ctx, t)
	if err != nil {
		return err
	}
	find := Find{Kind: kind, Fail: t.Name, Size: len(set.Parts), Violations: predicted.Violations}
	find.Flow, find.Flows = h.example(&predicted, set)
	if !h.bounds.NoConfirm {
		if err := h.confirm(ctx, &find, t, set); err != nil {
			return err
		}
	}
	if len(find.Violations) > 0 {
		h.result.Verdict = reports.Violated
	}
	if find.Unconfirmed != "" {
		h.missed[kind]++
	} else {
		h.found[kind]++
		if err := h.write(&find, t); err != nil {
			return err
		}
	}
	h.result.Finds = append(h.result.Finds, find)
	return nil
}

// example counts a trial's flows with the set's fault, and picks one: the set's own if it can.
func (h *hunter) example(f *reports.Failure, set hunt.Find) (example reports.Flow, count int) {
	for _, flow := range f.Flows {
		if hunt.KindOf(flow.Outcome == reports.Looped, flow.Outcome == reports.Dropped, flow.Reachable) != set.Kind {
			continue
		}
		count++
		if count == 1 || (flow.Src == h.run.Graph.RouterName(set.Flow.Src) && flow.Dst == h.run.Graph.RouterName(set.Flow.Dst)) {
			example = flow
		}
	}
	return example, count
}

func (h *hunter) confirm(ctx context.Context, find *Find, t fault.Trial, set hunt.Find) error {
	if h.bed == nil {
		var err error
		h.bed, err = h.setup.Build(ctx)
		if err != nil {
			return err
		}
	}
	h.run.Reporter.Progress(options.Progress{Scheme: h.scheme.Name, Doing: "confirming " + t.Name})
	measured, _, err := h.bed.Measure(ctx, t, nil)
	if err != nil {
		return err
	}
	for _, v := range measured.Violations {
		if v.Kind == reports.Mismatch {
			find.Violations = append(find.Violations, v)
		}
	}
	switch flow, count := h.example(&measured, set); {
	case count > 0:
		find.Flow = flow
		find.Confirmed = true
	case measured.Inconclusive != "":
		find.Unconfirmed = "the trial was inconclusive: " + measured.Inconclusive
		if h.result.Verdict == reports.Held {
			h.result.Verdict = reports.Inconclusive
		}
	case measured.Summary.Mismatched > 0:
		find.Unconfirmed = "the kernel disagrees with the model"
	default:
		find.Unconfirmed = "the probes took other branches"
	}
	return nil
}

// write keeps a find as a scenario, which fails for as long as the fault is there.
func (h *hunter) write(find *Find, t fault.Trial) error {
	out := h.run.Options.Out
	if out == "" {
		return nil
	}
	flow := find.Flow
	repeat := h.scenarios.Repeat(t)
	repeat.Timed = ""
	repeat.Flows = []options.Flow{{Src: flow.Src, Dst: flow.Dst}}
	repeat.Expect = []options.Expectation{{Src: flow.Src, Dst: flow.Dst, Recover: flow.Reachable, NoLoops: flow.Outcome == reports.Looped}}
	description := fmt.Sprintf("Found by faultline hunt. The flow from %s to %s %s.", flow.Src, flow.Dst, flow.Outcome)
	text, err := h.scenarios.Text(description, repeat)
	if errors.Is(err, scenario.ErrNoScenario) {
		h.run.Reporter.Warn(fmt.Sprintf("%s: %v", t.Name, err))
		return nil
	}
	if err != nil {
		return err
	}
	name := fmt.Sprintf("%s-%s-%s-%d.yaml", sweep.FileName(h.run.Graph.Name()), sweep.FileName(h.scheme.Name), find.Kind, h.found[find.Kind])
	find.Scenario = filepath.Join(out, name)
	if err := os.MkdirAll(out, 0o777); err != nil {
		return errkind.Input(err)
	}
	return errkind.Input(os.WriteFile(find.Scenario, text, 0o666))
}
