// Package expect holds the checks that a user can ask of a flow. Scenarios,
// --max-outage and the Gomega matchers all use these, so they agree.
package expect

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/reports"
)

// Answer is what a check makes of a flow. The zero value is a pass.
type Answer struct {
	// Broken says how the flow broke the check.
	Broken string
	// Unsure says why the measurement cannot tell whether it did.
	Unsure string
}

func broken(format string, args ...any) Answer { return Answer{Broken: fmt.Sprintf(format, args...)} }

// Check is something that must hold of a flow. The part that needs packets holds
// for a flow that was not timed and lost none, so callers see to its Needs.
type Check struct {
	Test  func(*reports.Flow) Answer
	Needs Needs
	// OfPath says that it is about the path, which each of a flow's branches has its own of.
	OfPath bool
}

// Needs says how closely a flow must be probed for a check to mean something.
type Needs struct {
	// Outages lists the limits on the outage that are above zero.
	Outages []time.Duration
	// Counts says that probes are counted, so their interval must be the usual one.
	Counts bool
	// Loops says that even the briefest loop matters.
	Loops bool
}

// Timing reports whether the flow must be probed all through the change.
func (n Needs) Timing() bool { return len(n.Outages) > 0 || n.Counts || n.Loops }

// And returns the needs of both.
func (n Needs) And(other Needs) Needs {
	return Needs{
		Outages: slices.Concat(n.Outages, other.Outages),
		Counts:  n.Counts || other.Counts,
		Loops:   n.Loops || other.Loops,
	}
}

// Phase is one of the two changes in a trial.
type Phase int

// The phases.
const (
	Failure Phase = iota
	Restoration
)

// Rule applies a check to the flows from Src to Dst in one phase. An empty name
// matches any node.
type Rule struct {
	Src, Dst string
	Phase    Phase
	Is       Check
}

// Covers reports whether the rule is about the flow from src to dst.
func (r Rule) Covers(src, dst string) bool {
	return (r.Src == "" || r.Src == src) && (r.Dst == "" || r.Dst == dst)
}

// Check checks the flow if the rule is about it.
func (r Rule) Check(f *reports.Flow) Answer {
	if !r.Covers(f.Src, f.Dst) {
		return Answer{}
	}
	return r.Is.Test(f)
}

// Anything holds of every flow. A rule with it only has its flows listed.
var Anything = Check{Test: func(*reports.Flow) Answer { return Answer{} }}

// Recovers requires a flow that is still connected to get through.
var Recovers = Check{Test: recovers}

func recovers(f *reports.Flow) Answer {
	if f.Reachable && f.Outcome != reports.Recovered {
		return broken("did not recover: it %s", f.Outcome)
	}
	return Answer{}
}

// Outcome requires an outcome, whether the flow is still connected or not.
func Outcome(want reports.Outcome) Check {
	return Check{Test: func(f *reports.Flow) Answer {
		if f.Outcome != want {
			return broken("%s, and was expected to have %s", f.Outcome, want)
		}
		return Answer{}
	}}
}

// Within requires a flow that is still connected to recover in time. It passes
// only if the outage plus its resolution is within the limit. A limit of zero asks
// that no probe be lost.
func Within(limit time.Duration) Check {
	needs := Needs{Counts: true}
	if limit > 0 {
		needs = Needs{Outages: []time.Duration{limit}}
	}
	return Check{Needs: needs, Test: func(f *reports.Flow) Answer { return within(f, limit) }}
}

func within(f *reports.Flow, limit time.Duration) Answer {
	if !f.Reachable || f.Outcome != reports.Recovered {
		return recovers(f)
	}
	limitMS := measure.MS(limit)
	if f.OutageMS == nil {
		if f.LeastOutageMS != nil && *f.LeastOutageMS > limitMS {
			return broken("was out for at least %g ms, over the limit of %v", *f.LeastOutageMS, limit)
		}
		return untimedLoss(f)
	}
	outage := *f.OutageMS
	// Older results have no least outage. Under a limit of zero, one lost probe is proof.
	least := outage
	if f.LeastOutageMS != nil && limit > 0 {
		least = *f.LeastOutageMS
	}
	switch {
	case least > limitMS:
		return broken("was out for %g ms (±%g), over the limit of %v", outage, f.ResolutionMS, limit)
	case limit > 0 && outage+f.ResolutionMS > limitMS+rounding:
		return Answer{Unsure: fmt.Sprintf("was out for %g ms (±%g), too near the limit of %v to tell", outage, f.ResolutionMS, limit)}
	}
	return Answer{}
}

// rounding allows for the sum of two times that were rounded to the microsecond.
const rounding = 0.0015

// untimedLoss keeps a flow that was seen out, and not timed, from passing.
func untimedLoss(f *reports.Flow) Answer {
	if !f.Timed && f.LeastOutageMS != nil {
		return Answer{Unsure: "was seen out, and was not timed"}
	}
	return Answer{}
}

// NoLoop forbids loops, even brief ones and those of flows that are cut off.
var NoLoop = Check{Needs: Needs{Loops: true}, Test: func(f *reports.Flow) Answer {
	if f.Outcome == reports.Looped || f.LoopedProbes > 0 {
		return broken("looped through %s", strings.Join(f.Loop, " > "))
	}
	return Answer{}
}}

// TransientLoop requires a flow to recover and, if it was timed, to have looped on the way.
var TransientLoop = Check{Needs: Needs{Loops: true}, Test: func(f *reports.Flow) Answer {
	if f.Timed && f.Outcome == reports.Recovered && f.LoopedProbes == 0 {
		return broken("was expected to loop briefly, and none of its %d probes did", f.Sent)
	}
	return Outcome(reports.Recovered).Test(f)
}}

// LossAtMost bounds the lost probes of a flow that is still connected. One that
// never recovers goes on losing them, so it breaks any bound.
func LossAtMost(probes int) Check {
	return Check{Needs: Needs{Counts: true}, Test: func(f *reports.Flow) Answer {
		switch {
		case !f.Reachable:
			return Answer{}
		case f.Lost > probes:
			return broken("lost %d of %d probes, over the limit of %d", f.Lost, f.Sent, probes)
		case f.Outcome != reports.Recovered:
			return recovers(f)
		case !f.Timed && f.LeastOutageMS != nil && f.IntervalMS > 0 && *f.LeastOutageMS > float64(probes)*f.IntervalMS:
			return broken("was out for at least %g ms, which is more than %d probes", *f.LeastOutageMS, probes)
		}
		return untimedLoss(f)
	}}
}

// ReorderingAtMost bounds a flow's reordered probes.
func ReorderingAtMost(probes int) Check {
	return Check{Needs: Needs{Counts: true}, Test: func(f *reports.Flow) Answer {
		if f.Reordered > probes {
			return broken("had %d of %d probes reordered, over the limit of %d", f.Reordered, f.Sent, probes)
		}
		return Answer{}
	}}
}

// Path requires a flow to be delivered along exactly these routers.
func Path(routers []string) Check {
	return Check{OfPath: true, Test: func(f *reports.Flow) Answer {
		if f.Outcome != reports.Recovered || !slices.Equal(f.PathAfter, routers) {
			took := strings.Join(f.PathAfter, " > ")
			return broken("%s along %s, and was expected to take %s", f.Outcome, took, strings.Join(routers, " > "))
		}
		return Answer{}
	}}
}
