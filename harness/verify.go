package harness

import (
	"context"
	"errors"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/parallel"
	"github.com/faultline-net/faultline/harness/internal/predict"
	"github.com/faultline-net/faultline/reports"
)

// Verify predicts each flow's outcome and path from the tables. It needs no
// privileges. A guarantee or an expectation that does not hold is no error: see
// the result's Verdict.
func Verify(ctx context.Context, spec Spec) (*reports.Result, error) {
	j, err := newJob(ctx, spec)
	if err != nil {
		return nil, err
	}
	for _, s := range j.schemes {
		if s.plan.Daemons != nil {
			return nil, badInput("scheme %s has no tables to predict from; measure it with run", s.name)
		}
		if err := checkDataplane(j.Dataplane, s); err != nil {
			return nil, err
		}
	}
	if j.needsTiming() {
		j.warn("only run measures outage, loss and reordering; verify checks that the flows recover")
	}
	return j.execute(j.newResult(), func(s *sweep) error {
		predictor, err := predict.New(ctx, s.plan, s.judge, j.flows)
		if err != nil {
			return markBroken(err)
		}
		return s.each(ctx, parallel.Cores(), func(t fault.Trial) (reports.Failure, error) {
			f := predictor.Trial(t)
			f.Load = s.loads.Under(t.Final().Damage())
			return f, nil
		})
	})
}

func markBroken(err error) error {
	if _, broken := errors.AsType[*predict.BrokenError](err); broken {
		return mark(ErrBroken, err)
	}
	return err
}
