package harness

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/netip"
	"sync"
	"time"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/lab"
	"github.com/faultline-net/faultline/harness/internal/remote"
	"github.com/faultline-net/faultline/harness/internal/router/bfd"
	"github.com/faultline-net/faultline/harness/internal/trial"
	"github.com/faultline-net/faultline/internal/addr"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// Lab is a running network. It ends with Close, or with this process.
//
// Its methods are safe for concurrent use, except that while Measure runs only
// the timeline's own actions may use it, and only through Enter and Address.
type Lab struct {
	job    *job
	scheme *scheme
	timers bfd.Timers
	setup  time.Duration
	logs   *remote.Logs

	mu     sync.Mutex // guards lab's changes, and closed
	lab    *lab.Lab
	runner *trial.Runner
	closed bool
}

var errClosed = errors.New("the lab is closed")

// Start builds a lab for the spec's one scheme, and returns when every flow is
// delivered. Its agents always run BFD. It needs what [Run] needs.
func Start(ctx context.Context, spec Spec) (*Lab, error) {
	if len(spec.Schemes) > 1 {
		return nil, badInput("a lab runs one scheme, and %d are given", len(spec.Schemes))
	}
	j, err := newJob(ctx, spec)
	if err != nil {
		return nil, err
	}
	if err := j.checkKernel(ctx); err != nil {
		return nil, err
	}
	l, err := j.build(ctx, j.schemes[0], j.timers(j.schemes[0], true))
	if err != nil {
		return nil, errors.Join(err, l.Close())
	}
	return l, nil
}

// Close removes the lab. Calling it again does nothing.
func (l *Lab) Close() error {
	if l == nil || l.lab == nil {
		return nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		return nil
	}
	l.closed = true
	// Both mostly wait for the kernel, and can wait together.
	taps := make(chan error, 1)
	go func() { taps <- l.runner.Close() }()
	return errors.Join(l.lab.Close(), <-taps)
}

// open calls f with the lock held, unless the lab is closed.
func (l *Lab) open(f func() error) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		return errClosed
	}
	return f()
}

// Graph returns the lab's network.
func (l *Lab) Graph() *topologies.Graph { return l.job.g }

// Address returns a router's own address, which the other routers can reach.
func (l *Lab) Address(router string) (netip.Addr, error) {
	r, err := l.job.g.Find(router)
	return addr.Router(r), mark(ErrInput, err)
}

// Enter calls f in a router's network namespace. Sockets that f opens and
// commands that it starts stay in the router; goroutines that it starts do not.
func (l *Lab) Enter(router string, f func() error) error {
	r, err := l.job.g.Find(router)
	if err != nil {
		return mark(ErrInput, err)
	}
	var ns *netns.Namespace
	if err := l.open(func() error { ns = l.lab.Namespace(r); return nil }); err != nil {
		return err
	}
	return ns.Do(f)
}

// Fail makes links and routers fail, as in "link:A:B+node:C". An empty mode is
// the spec's. The agents have yet to notice when it returns.
func (l *Lab) Fail(ctx context.Context, what, mode string) error {
	event, err := Event{Fail: what}.resolve(l.job.g, cmp.Or(mode, l.job.Mode), nil)
	switch {
	case err != nil:
		return mark(ErrInput, err)
	case len(event.Fail) == 0:
		return badInput("nothing is named to fail")
	case event.Fail[0].Mode.StopsContainer() && !l.job.inContainers():
		return errNotContainers
	}
	return l.open(func() error { return errors.Join(l.lab.Set(ctx, event.Apply(l.lab.Active())), l.lab.Err()) })
}

// Restore brings back failed links and routers, or all of them if what is empty.
// It waits until the agents have those ports back.
func (l *Lab) Restore(ctx context.Context, what string) error {
	event, err := Event{Restore: what}.resolve(l.job.g, "", nil)
	if err != nil {
		return mark(ErrInput, err)
	}
	return l.open(func() error {
		active := l.lab.Active()
		if idle := event.Restore.Without(active); len(idle) > 0 {
			return badInput("%s has not failed", idle.Name(l.job.g))
		}
		if what == "" {
			event.Restore = active
		}
		if err := l.lab.Set(ctx, event.Apply(active)); err != nil {
			return err
		}
		return l.lab.WaitReady(ctx)
	})
}

// Failed lists the links and routers that are failed now.
func (l *Lab) Failed() []string {
	l.mu.Lock()
	defer l.mu.Unlock()
	var names []string
	for _, p := range l.lab.Active() {
		names = append(names, p.Name(l.job.g))
	}
	return names
}

// Measure does what [Run] does, on this lab, for the given failures or else for
// the spec's. Nothing may be failed when it is called.
func (l *Lab) Measure(ctx context.Context, fail ...string) (*reports.Result, error) {
	if failed := l.Failed(); len(failed) > 0 {
		return nil, badInput("restore %s before measuring", failed[0])
	}
	j := *l.job
	if len(fail) > 0 {
		j.Fail, j.Timeline = fail, nil
		if err := j.resolveTrials(); err != nil {
			return nil, mark(ErrInput, err)
		}
	}
	if !j.inContainers() && j.anyFailure(fault.Mode.StopsContainer) {
		return nil, errNotContainers
	}
	if err := l.open(l.lab.Err); err != nil {
		return nil, fmt.Errorf("measuring: %w", err)
	}
	result := j.newMeasuredResult()
	j.describeLab(&result.Runs[0], l.scheme, l.timers)
	return j.execute(result, func(s *sweep) error { return errors.Join(s.measure(ctx, l), s.keepLogs(l)) })
}
