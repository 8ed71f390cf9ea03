package sweep

import (
	"context"
	"errors"
	"slices"

	"golang.org/x/sync/errgroup"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/parallel"
	"github.com/faultline-net/faultline/harness/internal/testbed"
	"github.com/faultline-net/faultline/reports"
)

// buildAll builds the copies of a lab that the unfinished trials have work for. The caller
// must close them even after an error.
func (s *sweep) buildAll(ctx context.Context, setup *testbed.Setup) ([]*testbed.Testbed, error) {
	unfinished := len(s.run.Trials) - s.progress.resumed
	beds := make([]*testbed.Testbed, max(1, min(setup.Jobs, unfinished)))
	group, ctx := errgroup.WithContext(ctx)
	for i := range beds {
		group.Go(func() (err error) {
			beds[i], err = setup.Build(ctx)
			return err
		})
	}
	if err := group.Wait(); err != nil {
		return beds, err
	}
	differs := func(bed *testbed.Testbed) bool { return !slices.Equal(bed.NeverWorked(), beds[0].NeverWorked()) }
	if slices.ContainsFunc(beds, differs) {
		return beds, errors.New("other flows work in one copy of the lab than in another, so its routing had not converged; give a longer --wait")
	}
	return beds, nil
}

func closeAll(beds []*testbed.Testbed) error { return parallel.All(beds, (*testbed.Testbed).Close) }

// pool holds the copies of a lab that have no trial to run.
type pool chan *testbed.Testbed

func poolOf(beds []*testbed.Testbed) pool {
	idle := make(pool, len(beds))
	for _, bed := range beds {
		idle <- bed
	}
	return idle
}

// measureAll runs each unfinished trial on whichever copy is idle. After an error, the trials that
// are under way still end, so that they are in the result.
func (s *sweep) measureAll(ctx context.Context, beds []*testbed.Testbed) error {
	idle := poolOf(beds)
	return s.each(ctx, len(beds), func(t fault.Trial) (reports.Failure, error) {
		bed := <-idle
		defer func() { idle <- bed }()
		return s.measureTrial(ctx, bed, t)
	})
}
