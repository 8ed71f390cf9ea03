package sweep

import (
	"context"
	"errors"

	"github.com/faultline-net/faultline/harness/internal/errkind"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/parallel"
	"github.com/faultline-net/faultline/harness/internal/plan"
	"github.com/faultline-net/faultline/harness/internal/predict"
	"github.com/faultline-net/faultline/harness/internal/testbed"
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
	if run.Options.NeedsTiming() {
		run.Reporter.Warn("only run measures outage, loss and reordering; verify checks that the flows recover")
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
		f := predictor.Trial(t)
		f.Load = s.loads.Under(t.Final().Damage())
		return f, nil
	})
}

// NewPredictor walks a scheme's flows, and marks the error of one that is not delivered.
func NewPredictor(ctx context.Context, run *plan.Run, scheme *plan.Scheme) (*predict.Predictor, error) {
	defer run.Reporter.Step(scheme.Name, "walking the flows")()
	predictor, err := predict.New(ctx, scheme.Plan, scheme.Judge, run.Pairs)
	if _, broken := errors.AsType[*predict.BrokenError](err); broken {
		return nil, errkind.Broken(err)
	}
	return predictor, err
}
