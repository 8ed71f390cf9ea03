package sweep

import (
	"context"
	"errors"
	"fmt"

	"github.com/faultline-net/faultline/harness/internal/errkind"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/parallel"
	"github.com/faultline-net/faultline/harness/internal/plan"
	"github.com/faultline-net/faultline/harness/internal/predict"
	"github.com/faultline-net/faultline/harness/internal/testbed"
	"github.com/faultline-net/faultline/internal/memory"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/reports"
)

// Predict runs the trials on the model.
func Predict(ctx context.Context, run *plan.Run) (*reports.Result, error) {
	for _, scheme := range run.Schemes {
		if scheme.Plan.Daemons != nil {
			return nil, errkind.Inputf("scheme %s has no tables to predict from; measure it with run", scheme.Name)
		}
		if err := testbed.CheckDataplane(run, scheme); err != nil {
			return nil, err
		}
	}
	if run.AnyFailure(func(p fault.Part) bool { return p.Kind != fault.Link && p.Kind != fault.Node }) || len(run.Options.TCP) > 0 {
		return nil, errkind.Inputf("the tables cannot tell what a daemon, a command, a changed link or a TCP connection does; measure it with run")
	}
	if run.Options.NeedsTiming() {
		run.Reporter.Warn("only run measures outage, loss and reordering; verify checks that the flows recover")
	}
	if err := checkListing(run, memory.Available()); err != nil {
		return nil, err
	}
	result, err := run.NewResult()
	if err != nil {
		return nil, err
	}
	return execute(ctx, run, result, nil, func(s *sweep) error { return s.predict(ctx) })
}

func (s *sweep) predict(ctx context.Context) error {
	predictor, err := NewPredictor(ctx, s.run, s.scheme)
	if err != nil {
		return err
	}
	return s.each(ctx, parallel.Cores(), func(t fault.Trial) (reports.Failure, error) {
		f, err := predictor.Trial(ctx, t)
		if err != nil {
			return f, err
		}
		f.Load = s.loads.Under(t.Final().Damage())
		return f, nil
	})
}

// manyFlows is the number from which walking them takes long enough to show its progress.
const manyFlows = 1_000_000

// NewPredictor walks a scheme's flows, and marks the error of one that is not delivered.
func NewPredictor(ctx context.Context, run *plan.Run, scheme *plan.Scheme) (*predict.Predictor, error) {
	const doing = "walking the flows"
	defer run.Reporter.Step(scheme.Name, doing)()
	config := predict.Config{Plan: scheme.Plan, Judge: scheme.Judge, Flows: run.Pairs, IndexBytes: indexBytes(run)}
	// Progress counts trials, so the flows go into the words.
	if len(run.Pairs) > manyFlows {
		config.Progress = func(done, total int) {
			share := fmt.Sprintf("%s, %.0f%% done", doing, 100*float64(done)/float64(total))
			run.Reporter.Progress(options.Progress{Scheme: scheme.Name, Doing: share})
		}
	}
	predictor, err := predict.New(ctx, config)
	if _, broken := errors.AsType[*predict.BrokenError](err); broken {
		return nil, errkind.Broken(err)
	}
	return predictor, err
}
