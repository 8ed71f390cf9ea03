package harness

import (
	"context"

	"github.com/faultline-net/faultline/harness/internal/plan"
	"github.com/faultline-net/faultline/harness/internal/sweep"
	"github.com/faultline-net/faultline/harness/internal/testbed"
	"github.com/faultline-net/faultline/reports"
)

// Init lets a program build labs without root, run its routers in containers,
// and run outside routing software. Call it first in main or TestMain.
//
// Each of those needs another copy of the program, and in an agent's copy Init
// does not return. Without root, Init starts the whole program again in a user
// namespace, where it sees itself as root, and exits when that copy does.
func Init() { testbed.Init() }

// Run builds a lab for each scheme in turn, measures every failure on it, and
// removes it. A guarantee or an expectation that does not hold is no error: see
// the result's Verdict.
//
// If ctx ends during the trials, or an error comes after the first, it returns the error
// together with a result of the finished trials, whose Unfinished says why.
//
// It needs root, or a program that has called [Init]. The first call raises
// GOMAXPROCS by six for each job, so that the probes' threads never wait for a goroutine, and
// the garbage collector is held while flows are timed.
func Run(ctx context.Context, spec Spec) (*reports.Result, error) {
	var current *Lab
	run, err := plan.Resolve(ctx, spec.options(func() *Lab { return current }), Version())
	if err != nil {
		return nil, err
	}
	return sweep.Measure(ctx, run, func(bed *testbed.Testbed) { current = &Lab{bed: bed} })
}
