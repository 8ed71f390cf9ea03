package harness

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/hunt"
	"github.com/faultline-net/faultline/harness/internal/predict"
	"github.com/faultline-net/faultline/reports"
)

// maxUnconfirmed is how many sets of one kind the kernel may fail to confirm before the hunt gives that kind up.
const maxUnconfirmed = 25

// Hunt searches the model for the smallest sets of simultaneous link and router
// failures that make the spec's one scheme loop or drop a flow. It confirms each on
// the kernel, for which it needs what [Run] needs, and writes it to the spec's
// Out, if any, as a scenario whose expectation the fault breaks. It ignores the
// spec's failures and expectations.
func Hunt(ctx context.Context, spec Spec, options HuntOptions) (_ *HuntResult, err error) {
	h, err := newHunter(ctx, spec, options)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, h.lab.Close()) }()
	search := hunt.New(h.g, h.plan, h.flows)
	for size := 1; size <= h.MaxFailures && h.wanted() != 0; size++ {
		finds, err := search.Next(ctx, h.wanted(), func(done, total int) {
			h.progress(Progress{Scheme: h.name, Doing: fmt.Sprintf("searching sets of %d", size), Done: done, Total: total})
		})
		if err != nil {
			return nil, err
		}
		for _, kind := range h.Kinds {
			if err := h.take(ctx, kind, finds); err != nil {
				return nil, err
			}
		}
	}
	slices.SortStableFunc(h.result.Finds, func(a, b Find) int {
		return cmp.Compare(slices.Index(h.Kinds, a.Kind), slices.Index(h.Kinds, b.Kind))
	})
	return h.result, nil
}

// hunter turns the search's sets into finds. Its lab is built for the first of them.
type hunter struct {
	*job
	*scheme
	HuntOptions
	mode      fault.Mode
	predictor *predict.Predictor
	result    *HuntResult
	// found and missed count, by kind, the finds and the sets that the kernel did not confirm.
	found, missed map[string]int
}

func newHunter(ctx context.Context, spec Spec, options HuntOptions) (*hunter, error) {
	if len(spec.Schemes) > 1 {
		return nil, badInput("a hunt is for one scheme, and %d are given (choose one with --scheme)", len(spec.Schemes))
	}
	if err := options.check(); err != nil {
		return nil, mark(ErrInput, err)
	}
	// The default sweep stands in for the sets, so that the lab suits the mode.
	spec.Fail, spec.Timeline, spec.Shard, spec.Resume = nil, nil, "", false
	spec.Expect, spec.MaxOutage, spec.Summary, spec.Timed, spec.Captures = nil, 0, false, "none", "none"
	j, err := newJob(ctx, spec)
	if err != nil {
		return nil, err
	}
	h := &hunter{job: j, scheme: j.schemes[0], HuntOptions: options, found: map[string]int{}, missed: map[string]int{}}
	if h.plan.Daemons != nil {
		return nil, badInput("scheme %s has no tables to search; try run with --fail link-pairs", h.name)
	}
	if err := h.checkMachine(ctx); err != nil {
		return nil, err
	}
	h.fillIn(h.g)
	if h.mode, err = fault.ParseMode(h.Mode); err != nil {
		return nil, err
	}
	h.result = &HuntResult{
		Format: reports.Format, Version: Version(), Topology: h.g.Name(), Scheme: h.name, Guarantee: h.plan.Guarantee.Statement,
		Verdict: reports.Held, Sets: map[string][]int{}, Finds: []Find{},
	}
	h.predictor, err = predict.New(ctx, h.plan, h.judge, h.flows)
	return h, markBroken(err)
}

// checkMachine finds what would stop the hunt before the time for a search is spent.
func (h *hunter) checkMachine(ctx context.Context) error {
	if info, err := os.Stat(h.Out); err == nil && !info.IsDir() {
		return badInput("%s is not a directory", h.Out)
	}
	if h.NoConfirm {
		return checkDataplane(h.Dataplane, h.scheme)
	}
	err := h.checkKernel(ctx)
	if errors.Is(err, ErrUnavailable) {
		return fmt.Errorf("%w (--no-confirm searches the model alone)", err)
	}
	return err
}

func (h *hunter) wants(kind string) bool {
	return h.found[kind] < h.Finds && h.missed[kind] < maxUnconfirmed
}

func (h *hunter) wanted() (kinds hunt.Kind) {
	for _, kind := range h.Kinds {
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
		if count++; !h.wants(kind) {
			continue
		}
		if err := cmp.Or(context.Cause(ctx), h.followUp(ctx, kind, set)); err != nil {
			return err
		}
	}
	h.result.Sets[kind] = append(h.result.Sets[kind], count)
	if h.missed[kind] >= maxUnconfirmed {
		h.warn(fmt.Sprintf("giving up on the kind %s, after %d sets that the kernel did not confirm", kind, maxUnconfirmed))
	}
	return nil
}

func (h *hunter) followUp(ctx context.Context, kind string, set hunt.Find) error {
	for i := range set.Parts {
		set.Parts[i].Mode = h.mode
	}
	t := fault.Trial{Name: set.Parts.Name(h.g), Events: []fault.Event{{Fail: set.Parts}}}
	predicted := h.predictor.Trial(t)
	find := Find{Kind: kind, Fail: t.Name, Size: len(set.Parts), Violations: predicted.Violations}
	find.Flow, find.Flows = h.example(&predicted, set)
	if !h.NoConfirm {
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
		if count++; count == 1 || (flow.Src == h.g.RouterName(set.Flow.Src) && flow.Dst == h.g.RouterName(set.Flow.Dst)) {
			example = flow
		}
	}
	return example, count
}

func (h *hunter) confirm(ctx context.Context, find *Find, t fault.Trial, set hunt.Find) error {
	if h.lab == nil {
		if l, err := h.build(ctx, h.scheme, h.timers(h.scheme, false)); err != nil {
			return errors.Join(err, l.Close())
		}
	}
	h.progress(Progress{Scheme: h.name, Doing: "confirming " + t.Name})
	measured, err := h.lab.runner.Run(ctx, t, nil)
	if err != nil {
		return h.blame(h.scheme, err)
	}
	for _, v := range measured.Violations {
		if v.Kind == reports.Mismatch {
			find.Violations = append(find.Violations, v)
		}
	}
	switch flow, count := h.example(&measured, set); {
	case count > 0:
		find.Flow, find.Confirmed = flow, true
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
	if h.Out == "" {
		return nil
	}
	topology, err := h.topologyText()
	if err != nil {
		return err
	}
	src, dst := find.Flow.Src, find.Flow.Dst
	file := h.repeat(h.name, t, nil)
	file.Description = fmt.Sprintf("Found by faultline hunt. The flow from %s to %s %s.", src, dst, find.Flow.Outcome)
	file.Timed, file.Flows = "", []Flow{{src, dst}}
	file.Expect = []expectationInFile{{Src: src, Dst: dst, Recover: find.Flow.Reachable}}
	if find.Flow.Outcome == reports.Looped {
		file.Expect[0].Loops = noLoops
	}
	text, err := file.text(topology)
	if errors.Is(err, errNoScenario) {
		h.warn(fmt.Sprintf("%s: %v", t.Name, err))
		return nil
	} else if err != nil {
		return err
	}
	name := fmt.Sprintf("%s-%s-%s-%d.yaml", fileName(h.g.Name()), fileName(h.name), find.Kind, h.found[find.Kind])
	find.Scenario = filepath.Join(h.Out, name)
	_, err = h.writeFile(name, writing(text))
	return mark(ErrInput, err)
}
