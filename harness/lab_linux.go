package harness

import (
	"context"
	"errors"
	"net/netip"

	"github.com/faultline-net/faultline/harness/internal/errkind"
	"github.com/faultline-net/faultline/harness/internal/plan"
	"github.com/faultline-net/faultline/harness/internal/sweep"
	"github.com/faultline-net/faultline/harness/internal/testbed"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// Lab is a running network. It ends with Close, or with this process.
//
// Its methods are safe for concurrent use, except that while Measure runs only
// the timeline's own actions may use it, and only through Enter and Address.
type Lab struct {
	bed *testbed.Testbed
}

// Start builds a lab for the spec's one scheme, and returns when every flow is
// delivered. Its agents always run BFD. It needs what [Run] needs.
func Start(ctx context.Context, spec Spec) (*Lab, error) {
	if spec.numSchemes() > 1 {
		return nil, errkind.Inputf("a lab runs one scheme, and %d are given", spec.numSchemes())
	}
	l := &Lab{}
	run, err := plan.Resolve(ctx, spec.options(func() *Lab { return l }), Version())
	if err != nil {
		return nil, err
	}
	setups, err := testbed.Prepare(ctx, run, testbed.ByHand)
	if err != nil {
		return nil, err
	}
	l.bed, err = setups[0].Build(ctx)
	if err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

// Close removes the lab. Calling it again does nothing.
func (l *Lab) Close() error {
	if l == nil {
		return nil
	}
	return l.bed.Close()
}

// Graph returns the lab's network.
func (l *Lab) Graph() *topologies.Graph { return l.bed.Graph() }

// Address returns a router's own address, which the other routers can reach.
func (l *Lab) Address(router string) (netip.Addr, error) { return l.bed.Address(router) }

// Enter calls f in a router's network namespace. Sockets that f opens and
// commands that it starts stay in the router; goroutines that it starts do not.
func (l *Lab) Enter(router string, f func() error) error { return l.bed.Enter(router, f) }

// Dir returns the directory that holds the configuration, sockets and log of a
// router's outside routing software, or "" if it runs none.
func (l *Lab) Dir(router string) (dir string, err error) { return l.bed.Dir(router) }

// Fail makes links, routers and daemons fail, as in "link:A:B+node:C". An empty mode is
// the spec's. The agents have yet to notice when it returns.
func (l *Lab) Fail(ctx context.Context, what, mode string) error { return l.bed.Fail(ctx, what, mode) }

// Restore brings back failed links and routers, or all of them if what is empty.
// It waits until the agents have those ports back.
func (l *Lab) Restore(ctx context.Context, what string) error { return l.bed.Restore(ctx, what) }

// Apply carries out one event of a timeline at once: it may also change links, or run a
// command. It lists the commands that it ran, undoing ones too, with what they printed.
// Restore takes the event back.
func (l *Lab) Apply(ctx context.Context, e Event) ([]reports.Command, error) {
	if e.At != 0 || e.Do != nil {
		return nil, errkind.Inputf("an event that is applied by hand takes no At and no Do")
	}
	var event options.Event
	options.Copy(&event, &e)
	return l.bed.Apply(ctx, event)
}

// Failed lists what is failed or changed now, as Restore takes it.
func (l *Lab) Failed() []string { return l.bed.Failed() }

// Measure does what [Run] does, on this lab, for the given failures or else for
// the spec's. Nothing may be failed when it is called.
func (l *Lab) Measure(ctx context.Context, fail ...string) (*reports.Result, error) {
	if failed := l.Failed(); len(failed) > 0 {
		return nil, errkind.Inputf("restore %s before measuring", failed[0])
	}
	run := l.bed.Setup.Run
	if len(fail) > 0 {
		var err error
		run, err = run.WithFailures(fail)
		if err != nil {
			return nil, err
		}
	}
	return sweep.MeasureOn(ctx, run, l.bed)
}
