package testbed

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/errkind"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/kernel/netns"
	"github.com/faultline-net/faultline/harness/internal/lab"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/plan"
	"github.com/faultline-net/faultline/harness/internal/probe"
	"github.com/faultline-net/faultline/harness/internal/routing"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// This file has what the methods of harness.Lab do, which documents them.

// Graph returns the lab's network.
func (t *Testbed) Graph() *topologies.Graph { return t.Setup.Run.Graph }

func (t *Testbed) find(router string) (topologies.RouterID, error) {
	r, err := t.Graph().Find(router)
	return r, errkind.Input(err)
}

// Enter calls f in a router's network namespace.
func (t *Testbed) Enter(router string, f func() error) error {
	r, err := t.find(router)
	if err != nil {
		return err
	}
	var ns *netns.Namespace
	err = t.whileOpen(func() error {
		ns = t.current.lab.Namespace(r)
		return nil
	})
	if err != nil {
		return err
	}
	return ns.Do(f)
}

// Fail makes links, routers and daemons fail.
func (t *Testbed) Fail(ctx context.Context, what, mode string) error {
	if what == "" {
		return errkind.Inputf("nothing is named to fail")
	}
	_, err := t.Apply(ctx, options.Event{Fail: what, Mode: mode})
	return err
}

// Restore brings back what has failed, or all of it if what is empty.
func (t *Testbed) Restore(ctx context.Context, what string) error {
	if what != "" {
		_, err := t.Apply(ctx, options.Event{Restore: what})
		return err
	}
	return t.whileOpen(func() error {
		_, err := t.apply(ctx, fault.Event{Restore: t.current.lab.Active()})
		return err
	})
}

// Apply carries out an event at once, and lists the commands that it ran.
func (t *Testbed) Apply(ctx context.Context, e options.Event) (commands []reports.Command, err error) {
	run := t.Setup.Run
	event, err := plan.Event(t.Graph(), e, run.Options.Mode)
	if err != nil {
		return nil, errkind.Input(err)
	}
	if err := checkParts(run, event.Fail); err != nil {
		return nil, err
	}
	err = t.whileOpen(func() error {
		commands, err = t.apply(ctx, event)
		return err
	})
	if errors.Is(err, lab.ErrEvent) {
		err = errkind.Input(err)
	}
	return commands, err
}

func (t *Testbed) apply(ctx context.Context, e fault.Event) ([]reports.Command, error) {
	in := t.current
	if idle := e.Idle(in.lab.Active()); len(idle) > 0 {
		return nil, errkind.Inputf("%s has not failed", idle.Name(t.Graph()))
	}
	if err := in.lab.Prepare(ctx, e.Fail); err != nil {
		return nil, err
	}
	commands, err := lab.Set(ctx, in.lab, e.Apply(in.lab.Active()))
	if err != nil {
		return commands, err
	}
	for _, setting := range e.Fail.Of(fault.Setting) {
		wire := in.lab.Active().Wire(t.Graph(), setting.Arc)
		in.prober.AllowFor(wire.Delay + wire.Jitter + in.pacing.Unseen + queueTime)
	}
	if len(e.Restore) > 0 {
		return commands, unlessCrash(in.routing.WaitReady(ctx, in.lab.Active().Damage()))
	}
	return commands, unlessCrash(in.routing.Err())
}

// queueTime is how long a probe may wait on a link whose rate was limited.
const queueTime = 50 * time.Millisecond

// unlessCrash lets a lab be worked by hand after a daemon has ended, as the user may have wished.
func unlessCrash(err error) error {
	if _, crashed := errors.AsType[*routing.Crash](err); crashed {
		return nil
	}
	return err
}

// Failed lists the links and routers that are failed now.
func (t *Testbed) Failed() []string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.current.lab.Active().Names(t.Graph())
}

// Err says why the lab can no longer be used, if it cannot.
func (t *Testbed) Err() error {
	return t.whileOpen(func() error { return t.current.routing.Err() })
}

// Trace sends one probe for each pair, or else on each of the run's flows, and tells where it went.
func (t *Testbed) Trace(ctx context.Context, pairs []network.Pair) (flows []network.Flow, traces []measure.Trace, err error) {
	err = t.whileOpen(func() error {
		if flows, err = t.flowsOf(pairs); err != nil {
			return err
		}
		traces, err = t.current.prober.Trace(ctx, flows)
		return err
	})
	return flows, traces, err
}

// Table returns the table that a router's agent has installed now.
func (t *Testbed) Table(ctx context.Context, router string) (table *agents.Table, err error) {
	r, err := t.find(router)
	if err != nil {
		return nil, err
	}
	if !t.HasAgents() {
		return nil, errkind.Inputf(`scheme %s installs its own routes; run "ip route" inside the router to see them`, t.Setup.Scheme.Name)
	}
	err = t.whileOpen(func() error {
		table, err = t.current.agents.Table(ctx, r)
		return err
	})
	return table, err
}

// Capture writes every frame that crosses a link to w, until ctx is done.
func (t *Testbed) Capture(ctx context.Context, link string, w io.Writer) error {
	target, err := fault.ParseTarget(t.Graph(), link)
	if err != nil {
		return errkind.Input(err)
	}
	if target.Kind != fault.Link {
		return errkind.Inputf("%s is a router; name one of its links", link)
	}
	var live *probe.Live
	err = t.whileOpen(func() error {
		live, err = probe.Listen(t.current.lab.Network(), target.Arc.Link(), t.current.lab.Namespace)
		return err
	})
	if err != nil {
		return err
	}
	defer live.Close()
	return live.Copy(ctx, w)
}

// Dir returns the directory of a router's outside routing software, or "" if it runs none.
func (t *Testbed) Dir(router string) (dir string, err error) {
	r, err := t.find(router)
	if err != nil || t.HasAgents() {
		return "", err
	}
	err = t.whileOpen(func() error {
		if node, ok := t.current.process(r); ok {
			dir = node.Dir()
		}
		return nil
	})
	return dir, err
}

// HasAgents reports whether Faultline's own agents route the lab, and no outside software.
func (t *Testbed) HasAgents() bool {
	_, is := t.Setup.kind.(builtinKind)
	return is
}
