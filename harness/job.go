package harness

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/catalog"
	"github.com/faultline-net/faultline/harness/internal/expect"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/judge"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/units"
	"github.com/faultline-net/faultline/internal/suggest"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// version is set by the linker in a release build.
var version string

// Version returns Faultline's version.
func Version() string {
	if info, ok := debug.ReadBuildInfo(); ok && version == "" {
		for _, m := range append(info.Deps, &info.Main) {
			if m.Path == "github.com/faultline-net/faultline" && m.Version != "(devel)" && m.Version != "" {
				return m.Version
			}
		}
	}
	return cmp.Or(version, "devel")
}

// job is a spec that has been checked, with everything worked out that can be
// before a lab is built.
type job struct {
	Spec
	g       *topologies.Graph
	flows   []network.Pair
	trials  []fault.Trial
	shard   *reports.Shard
	rules   []expect.Rule
	schemes []*scheme
	// lab is the one that is running.
	lab *Lab
}

// scheme is one of the spec's schemes, planned.
type scheme struct {
	name  string
	plan  *agents.Plan
	judge *judge.Judge
	// planning is how long it took to load the topology and compute the plan.
	planning time.Duration
	// driver is the data plane of its labs, once that has been chosen.
	driver planeDriver
	// launches is what outside routing software runs on each router, once it has been checked.
	launches []agents.Launch
}

func newJob(ctx context.Context, s Spec) (*job, error) {
	j := &job{Spec: s}
	if s.loadWarning != "" {
		j.warn(s.loadWarning)
	}
	err := j.resolve(ctx)
	if ctx.Err() != nil {
		return nil, context.Cause(ctx)
	}
	return j, mark(ErrInput, err)
}

func (j *job) resolve(ctx context.Context) (err error) {
	start := time.Now()
	if err := j.checkChoices(); err != nil {
		return err
	}
	planners := make([]agents.Planner, len(j.Schemes))
	for i, name := range j.Schemes {
		if slices.Contains(j.Schemes[:i], name) {
			return fmt.Errorf("scheme %s is given twice", name)
		}
		if planners[i], err = catalog.Parse(name); err != nil {
			return err
		}
	}
	if j.g, err = j.network(j.reporting(ctx, "")); err != nil {
		return err
	}
	if err := j.resolveTrials(); err != nil {
		return err
	}
	if len(j.Schemes) == 0 {
		return errors.New(`no scheme given (try --scheme mrc; "faultline schemes" lists them)`)
	}
	loading := time.Since(start)
	for i, name := range j.Schemes {
		start = time.Now()
		j.progress(Progress{Scheme: name, Doing: "computing tables"})
		plan, err := planners[i](j.reporting(ctx, name), j.g)
		if err == nil {
			err = checkPlan(j.g, plan)
		}
		if err != nil {
			return fmt.Errorf("scheme %s on %s: %w", name, j.g.Name(), err)
		}
		j.schemes = append(j.schemes, &scheme{name: name, plan: plan, judge: j.newJudge(plan), planning: loading + time.Since(start)})
	}
	return nil
}

func (j *job) resolveTrials() (err error) {
	if j.flows, err = j.Spec.flows(j.g); err != nil {
		return err
	}
	if j.rules, err = j.Spec.rules(j.g, j.flows); err != nil {
		return err
	}
	if j.trials, err = j.Spec.trials(j.g, func() *Lab { return j.lab }); err != nil {
		return err
	}
	switch {
	case len(j.trials) > 0:
	case !slices.Contains(j.Fail, "none"):
		return fmt.Errorf("%s has nothing that --fail %s could fail", j.g.Name(), strings.Join(j.Fail, " "))
	case len(j.Expect) > 0 || j.MaxOutage > 0:
		return errors.New("expectations are checked after each failure, and --fail none leaves no failure")
	}
	j.trials, j.shard, err = shard(j.Shard, j.trials)
	return err
}

func (j *job) newJudge(plan *agents.Plan) *judge.Judge {
	return judge.New(judge.Config{Graph: j.g, Guarantee: plan.Guarantee, Expect: j.rules, Summary: j.Summary})
}

func (j *job) reporting(ctx context.Context, scheme string) context.Context {
	return agents.WithProgress(ctx, func(doing string) { j.progress(Progress{Scheme: scheme, Doing: doing}) })
}

// checkChoices checks the fields that need no topology.
func (s *Spec) checkChoices() error {
	for _, c := range []struct{ what, value, choices string }{
		{"runtime", s.Runtime, "netns docker containerd"},
		{"data plane", s.Dataplane, "auto linux ebpf"},
		{"choice of timed flows", s.Timed, "auto affected all none"},
		{"choice of captures", s.Captures, "failed all none"},
	} {
		if choices := strings.Fields(c.choices); c.value != "" && !slices.Contains(choices, c.value) {
			return fmt.Errorf("no %s %q%s", c.what, c.value, suggest.Hint(c.value, choices))
		}
	}
	const quickestProbe, quickestBFD = 20 * time.Microsecond, time.Millisecond
	outside := func(d, least time.Duration) bool { return d != 0 && (d < least || d > time.Minute) }
	switch {
	case s.Image != "" && !s.inContainers():
		return errors.New("an image needs --runtime docker or containerd")
	case s.Resume && s.Out == "":
		return errors.New("--resume needs the --out directory of the run that was cut short")
	case s.Attempts < 0:
		return fmt.Errorf("the number of attempts, %d, is negative", s.Attempts)
	case outside(s.ProbeInterval, quickestProbe):
		return fmt.Errorf("the probe interval, %v, must lie between %v and a minute", s.ProbeInterval, quickestProbe)
	case outside(s.BFD.Interval, quickestBFD) || outside(s.BFD.Retry, quickestBFD):
		return fmt.Errorf("BFD's intervals must lie between %v and a minute", quickestBFD)
	case s.BFD.Multiplier < 0 || s.BFD.Multiplier > 255:
		return fmt.Errorf("BFD's multiplier, %d, must lie between 1 and 255", s.BFD.Multiplier)
	case s.Timed == "none" && s.needsTiming():
		return errors.New("a limit on outage, loss, loops or reordering cannot be checked with --timed none")
	}
	return nil
}

func (s *Spec) inContainers() bool { return s.Runtime == "docker" || s.Runtime == "containerd" }

// anyFailure reports whether some part of some trial fails in a mode that is.
func (j *job) anyFailure(is func(fault.Mode) bool) bool {
	return slices.ContainsFunc(j.trials, func(t fault.Trial) bool {
		return slices.ContainsFunc(t.Touched(), func(p fault.Part) bool { return is(p.Mode) })
	})
}

// newResult starts a result with an empty run for each scheme.
func (j *job) newResult() *reports.Result {
	result := &reports.Result{
		Format: reports.Format, Version: Version(), Topology: describe(j.g), Shard: j.shard,
		Options: reports.Options{Mode: cmp.Or(j.Mode, "carrier"), MaxOutageMS: units.MS(j.MaxOutage), Seed: j.Seed, Summary: j.Summary},
	}
	switch {
	case len(j.Timeline) > 0:
		result.Options.Scenario = cmp.Or(j.Name, "timeline")
	case len(j.Fail) > 0:
		result.Options.Fail = j.Fail
	default:
		result.Options.Fail = []string{"all"}
	}
	for _, s := range j.schemes {
		result.Runs = append(result.Runs, reports.Run{Scheme: s.name, Guarantee: s.plan.Guarantee.Statement, Plan: figures(j.g, s.plan)})
	}
	return result
}
