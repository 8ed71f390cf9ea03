package testbed

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/faultline-net/faultline/harness/internal/attach"
	"github.com/faultline-net/faultline/harness/internal/containers"
	"github.com/faultline-net/faultline/harness/internal/errkind"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/lab"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/remote"
	"github.com/faultline-net/faultline/harness/internal/remote/startup"
	"github.com/faultline-net/faultline/harness/internal/routing"
	"github.com/faultline-net/faultline/harness/internal/routing/own"
	"github.com/faultline-net/faultline/topologies"
)

// ownKind is a user's lab, built from its file or attached to.
type ownKind struct {
	setup *Setup
	waits own.Waits
}

// longSweep is the time from which the user is told beforehand.
const longSweep = 3 * time.Minute

func (s *Setup) useOwn() error {
	o := &s.Run.Options
	k := ownKind{setup: s, waits: own.WaitsOf(s.Network, o.Wait)}
	s.kind = k
	if o.Attach == "" {
		s.sysctls = lab.NodeSysctls()
	}
	t := k.waits.Timers
	s.Run.Reporter.Log.Info("read the lab's timers", "detection", t.Detection, "settle", t.Settle, "recovery", t.Recovery, "converging", k.waits.Converging)
	if t.Restarting > 0 && s.Run.AnyFailure(func(p fault.Part) bool { return p.Kind == fault.Daemon }) {
		s.Run.Reporter.Warn(fmt.Sprintf("FRR helps a neighbour through a graceful restart only once its own bgpd has run for %v, so the failure of a daemon waits for that",
			t.Restarting.Round(time.Minute)))
	}
	return nil
}

// warnIfLong tells the user beforehand of a sweep that the lab's timers make long.
func (k ownKind) warnIfLong() {
	s := k.setup
	each := k.waits.PerFailure(s.Run.AnyFailure(fault.Part.IsSilent))
	rounds := (len(s.Run.Trials) + s.Jobs - 1) / s.Jobs
	if total := k.waits.Converging + time.Duration(rounds)*each; total > longSweep && s.purpose == ForSweep {
		s.Run.Reporter.Warn(fmt.Sprintf("by the lab's timers, each failure takes about %v and all %d about %v; --fail, --jobs and --shard make a sweep shorter",
			each.Round(time.Second), len(s.Run.Trials), total.Round(time.Minute)))
	}
}

func (k ownKind) timers() routing.Timers { return k.waits.Timers }
func (k ownKind) brokenByDesign() error  { return nil }

// checkMachine looks for the routing software that the nodes need. An engine may have
// their own images, so with one that is left to the nodes to say.
func (k ownKind) checkMachine(context.Context) error {
	o := &k.setup.Run.Options
	if !initialised {
		return errNoInit
	}
	k.warnIfLong()
	if o.Attach != "" || o.InContainers() {
		return nil
	}
	g := k.setup.Run.Graph
	var images []string
	for id, node := range k.setup.Network.Nodes {
		if node.Setup == nil {
			continue
		}
		if err := checkInstalled(node.Setup.Software); err != nil {
			return fmt.Errorf("node %s: %w", g.RouterName(topologies.RouterID(id)), err)
		}
		if image := node.Setup.Image; image != "" && !slices.Contains(images, image) {
			images = append(images, image)
		}
	}
	if len(images) > 0 {
		k.setup.Run.Reporter.Warn("this machine's programs stand in for the images " + strings.Join(images, ", ") + "; --runtime docker runs the images themselves")
	}
	return nil
}

func checkInstalled(software network.Software) error {
	switch software {
	case network.FRR:
		if len(installed(startup.FRRProgramDirs...)) == 0 {
			return errors.New("FRR is not installed (apt-get install frr)")
		}
	case network.BIRD:
		if len(installed("bird")) == 0 {
			return errors.New("BIRD is not installed (apt-get install bird2)")
		}
	}
	return nil
}

// installed returns the paths of those programs and directories that this machine has.
func installed(names ...string) []string {
	var paths []string
	for _, name := range names {
		// An ordinary user's PATH lacks the system's programs.
		for _, candidate := range []string{name, "/usr/sbin/" + name} {
			if path, err := exec.LookPath(candidate); err == nil {
				paths = append(paths, path)
				break
			}
		}
		if info, err := os.Stat(name); err == nil && info.IsDir() && filepath.IsAbs(name) {
			paths = append(paths, name)
		}
	}
	return paths
}

// standInPrograms go into the image that stands in for those that an engine lacks.
var standInPrograms = strings.Fields(`/bin/sh /bin/bash sh bash ip bridge tc sysctl ping ifconfig route nft vtysh bird birdc keepalived
	cat chmod chown cp echo env grep hostname ln ls mkdir mv rm sed sleep tail touch true`)

func (k ownKind) start(ctx context.Context, in *instance, logs *remote.Logs) error {
	s := k.setup
	in.own = own.New(s.Network, k.waits)
	in.routing = in.own
	if s.Run.Options.Attach != "" {
		return k.attach(ctx, in)
	}
	var runtime lab.Runtime = remote.Jails{Graph: s.Run.Graph, Logs: logs}
	if s.Run.Options.InContainers() {
		var err error
		software := installed(slices.Concat(standInPrograms, startup.FRRProgramDirs)...)
		runtime, err = s.openEngine(ctx, containers.Config{Nodes: s.Network.Nodes, Software: software, Logs: logs})
		if err != nil {
			return err
		}
	}
	if err := s.buildLab(ctx, in, runtime, in.own); err != nil {
		return err
	}
	in.own.Watch(in.lab, time.Now())
	rejected := in.own.Rejected()
	if s.Run.Options.Strict && len(rejected) > 0 {
		return errkind.Inputf("with --strict, every line must be taken:\n  %s", strings.Join(rejected, "\n  "))
	}
	s.Run.Reporter.Warn(rejected...)
	s.Run.Reporter.Warn(in.own.Problems()...)
	return nil
}

func (k ownKind) attach(ctx context.Context, in *instance) error {
	s := k.setup
	found, err := attach.Discover(ctx, s.Run.Options.Attach)
	if err != nil {
		return err
	}
	in.release = found.Close
	samePort := func(a, b network.Port) bool { return a.Name == b.Name && a.Index == b.Index }
	if !slices.EqualFunc(found.Network.Ports, s.Network.Ports, samePort) || len(found.Namespaces) != len(s.Network.Nodes) {
		return errors.New("the lab's links changed while it was being read")
	}
	attached, err := lab.Attach(found.Network, found.Namespaces)
	if err != nil {
		return err
	}
	in.lab = attached
	in.own.Watch(attached, found.Started)
	if links := attached.StaticAtBothEnds(); len(links) > 0 {
		s.Run.Reporter.Warn("both ends have static routes over " + strings.Join(links, ", ") +
			"; one end is set down for a carrier failure, and so loses its own meanwhile, which a pulled cable would not do")
	}
	return nil
}

// findFlows learns who can reach whom, and returns when the last flow began to work.
func (t *Testbed) findFlows(ctx context.Context) (time.Time, error) {
	run := t.Setup.Run
	search := own.Search{Tracer: t.current.prober, Thorough: t.Setup.purpose == ForSweep, MayAddRoutes: run.Options.Attach == ""}
	if len(run.Options.Flows) > 0 {
		search.Pairs = run.Pairs
		search.Addressed = run.Addressed
	}
	reach, err := t.current.own.FindFlows(ctx, search)
	if errors.Is(err, own.ErrNoFlows) || errors.Is(err, own.ErrNoService) {
		return time.Time{}, errkind.Input(err)
	}
	if err != nil {
		return time.Time{}, err
	}
	if err := run.CheckCovered(reach.Flows); err != nil {
		return time.Time{}, errkind.Input(err)
	}
	t.flows = reach.Flows
	t.judge = t.judge.WithEnds(reach.Ends)
	t.neverWorked = reach.NeverWorked
	t.sinks = reach.Sinks
	if len(reach.Sinks) > 0 {
		run.Reporter.Warn(fmt.Sprintf("nobody holds an address in some routes of a prefix, so the nodes that discard their packets, such as %s, were given a local route for each one that is probed",
			run.Graph.RouterName(reach.Sinks[0].Node)))
	}
	if len(reach.Unaddressed) > 0 {
		run.Reporter.Warn(strings.Join(reach.Unaddressed, ", ") + ": a host with no address has no flows")
	}
	if count := len(reach.NeverWorked); count > 0 {
		first := reach.NeverWorked[0]
		run.Reporter.Warn(fmt.Sprintf("%d flows do not work even with nothing failed, and are not tested, such as %s to %s (%v); the result lists them",
			count, run.Graph.RouterName(first.Src), run.Graph.RouterName(first.Dst), first.To))
	}
	return reach.Since, nil
}

// findConnections returns the ends of the run's TCP connections.
func (t *Testbed) findConnections(ctx context.Context) ([]network.Flow, error) {
	asked := t.Setup.Run.TCP
	var flows []network.Flow
	if len(asked.Pairs) > 0 {
		var err error
		if flows, err = t.flowsOf(asked.Pairs); err != nil {
			return nil, err
		}
	}
	if len(asked.Addressed) == 0 {
		return flows, nil
	}
	reach, err := t.current.own.FindFlows(ctx, own.Search{Tracer: t.current.prober, Addressed: asked.Addressed})
	if errors.Is(err, own.ErrNoService) {
		return nil, errkind.Input(err)
	}
	if err != nil {
		return nil, err
	}
	return append(flows, reach.Flows...), nil
}
