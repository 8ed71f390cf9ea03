package testbed

import (
	"context"
	"io"

	"github.com/faultline-net/faultline/harness/internal/kernel/machine"
	"github.com/faultline-net/faultline/harness/internal/lab"
	"github.com/faultline-net/faultline/harness/internal/parallel"
	"github.com/faultline-net/faultline/harness/internal/probe"
	"github.com/faultline-net/faultline/harness/internal/recorder"
	"github.com/faultline-net/faultline/harness/internal/relay"
	"github.com/faultline-net/faultline/harness/internal/routing"
	"github.com/faultline-net/faultline/harness/internal/routing/builtin"
	"github.com/faultline-net/faultline/harness/internal/routing/own"
	"github.com/faultline-net/faultline/harness/internal/traffic"
	"github.com/faultline-net/faultline/harness/internal/trial"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/topologies"
)

// instance is one lab with its routing and its instruments.
type instance struct {
	lab lab.Lab
	// built is the same lab, unless it was attached to.
	built   *lab.Built
	routing routing.Routing
	// agents or own is the same routing, if it is of that kind.
	agents *builtin.Routing
	own    *own.Routing
	// release, if set, lets go of an attached lab's namespaces.
	release func()
	// netem holds the links that a user's lab impairs itself, and pacing allows for them.
	netem   map[topologies.LinkID]topologies.Link
	pacing  trial.Pacing
	prober  *probe.Prober
	monitor *monitor
	// recorder is nil unless the nodes are recorded.
	recorder *recorder.Recorder
}

// build makes a fresh instance the current one, even if it is left unfinished.
func (t *Testbed) build(ctx context.Context) (trial.Testbed, error) {
	s := t.Setup
	defer s.Run.Reporter.Step(s.Scheme.Name, "building the lab")()
	release, err := s.turns.take(ctx)
	if err != nil {
		return trial.Testbed{}, err
	}
	defer release(0)
	in := &instance{}
	t.current = in
	if err := s.kind.start(ctx, in, t.Logs); err != nil {
		return trial.Testbed{}, err
	}
	if err := s.pace(in); err != nil {
		return trial.Testbed{}, err
	}
	in.prober, err = probe.Open(ctx, s.proberConfig(in))
	if err != nil {
		return trial.Testbed{}, err
	}
	in.monitor = &monitor{
		network:   in.lab.Network(),
		prober:    in.prober,
		relay:     in.relay,
		agents:    in.agents,
		detection: s.BFD.DetectionTime(),
		load:      machine.WatchLoad(in.processes),
		netem:     in.netem,
		onBusy:    s.warnOfOtherWork,
	}
	if in.built != nil {
		in.built.Moved = in.reopen
	}
	bed := trial.Testbed{
		Lab:     player{Lab: in.lab, testbed: t},
		Routing: in.routing,
		Prober:  prober{in.prober, in.lab, s.turns},
		Monitor: in.monitor,
		Clock:   clock{},
		Load:    t.load(),
	}
	// An agent's tables are known, and each listener would slow down the routes that it adds.
	if in.agents == nil && !s.Run.Options.NoRecording {
		in.recorder, err = recorder.Open(ctx, in.lab.Network(), in.lab.Namespace)
		bed.Recorder = nodeRecorder{t}
	}
	return bed, err
}

// reopen moves the instruments after a node that has come back in a new namespace.
func (in *instance) reopen(node topologies.RouterID) error {
	if err := in.prober.Reopen(node); err != nil || in.recorder == nil {
		return err
	}
	return in.recorder.Reopen(node)
}

// relay returns what delays the lab's links, or nil.
func (in *instance) relay() *relay.Relay {
	if in.built == nil {
		return nil
	}
	return in.built.Relay()
}

// load returns the traffic that the current lab's flows are timed under, or nil.
func (t *Testbed) load() trial.Load {
	o := &t.Setup.Run.Options
	if !o.TimesUnderLoad() {
		return nil
	}
	return t.Sender().Background(o.Traffic == options.TrafficBursts)
}

func (s *Setup) warnOfOtherWork() {
	others := "other processes"
	if s.Jobs > 1 {
		others = "other jobs or processes"
	}
	s.Run.Reporter.Warn(others + " kept this machine's cores busy, so routers that compute may have been slower than they would be on an idle one")
}

func (s *Setup) proberConfig(in *instance) probe.Config {
	return probe.Config{
		Network:   in.lab.Network(),
		Namespace: in.lab.Namespace,
		TTL:       in.pacing.TTL,
		Size:      s.Run.Options.ProbeSize,
		Spacing:   in.pacing.Spacing,
		Unseen:    in.pacing.Unseen,
		Transit:   in.pacing.Transit,
		Lossy:     in.pacing.Lossy,
		Linger:    in.pacing.Transit > 0 && replicates(s.Scheme.Plan),
		Bridged:   in.own != nil,
		Copies:    s.Jobs,
		WatchBFD:  in.agents == nil,
	}
}

// buildLab builds the instance's lab around its routing.
func (s *Setup) buildLab(ctx context.Context, in *instance, runtime lab.Runtime, software lab.Software) error {
	built, err := lab.Build(ctx, lab.Config{
		Network:    s.Network,
		Runtime:    runtime,
		Software:   software,
		Sysctls:    s.sysctls,
		PullCables: s.Run.Own != nil,
		Settings:   s.Run.Settings(),
		Seed:       s.Run.Options.Seed,
		Log:        s.Run.Reporter.Log,
	})
	if err != nil {
		return err
	}
	in.built = built
	in.lab = built
	return nil
}

// processes lists the first process of each node that has one.
func (in *instance) processes() []int {
	var pids []int
	for id := range in.lab.Network().Nodes {
		if node, ok := in.process(topologies.RouterID(id)); ok {
			pids = append(pids, node.Process())
		}
	}
	return pids
}

// processNode is a node with processes of its own.
type processNode interface {
	// Process returns the ID of the first.
	Process() int
	// Dir returns the node's own directory as this machine sees it.
	Dir() string
	// Inside calls f among the node's processes.
	Inside(f func() error) error
}

func (in *instance) process(id topologies.RouterID) (processNode, bool) {
	if in.built == nil {
		return nil, false
	}
	node, ok := in.built.Node(id).(processNode)
	return node, ok
}

func (in *instance) close() error {
	if in == nil {
		return nil
	}
	if in.release != nil {
		defer in.release()
	}
	if in.lab == nil {
		return nil
	}
	closers := []io.Closer{in.lab}
	if in.prober != nil {
		closers = append(closers, in.prober)
	}
	if in.recorder != nil {
		closers = append(closers, in.recorder)
	}
	// They mostly wait for the kernel, and can wait together.
	return parallel.All(closers, io.Closer.Close)
}

// Sender returns the sender of the demands through the current lab.
func (t *Testbed) Sender() *traffic.Sender {
	in := t.current
	o := &t.Setup.Run.Options
	return traffic.NewSender(traffic.Config{
		Lab:        in.lab,
		Offered:    t.Setup.Run.Offered,
		Signalling: t.Setup.Scheme.Plan.Signalling,
		Monitor:    in.monitor,
		Seed:       o.Seed,
		Attempts:   Attempts(o),
	})
}
