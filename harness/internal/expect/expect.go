// Package expect holds the checks that a user can ask of a flow. Scenarios,
// --max-outage and the Gomega matchers all use these, so they agree.
package expect

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/faultline-net/faultline/harness/internal/units"
	"github.com/faultline-net/faultline/reports"
)

// Check says what is wrong with a flow, or returns "". The part of a check that
// needs packets holds for a flow that was not timed, so callers see to the timing.
type Check func(*reports.Flow) string

// Rule applies a check to the flows from Src to Dst. An empty name matches any router.
type Rule struct {
	Src, Dst string
	Is       Check
}

// Covers reports whether the rule is about the flow from src to dst.
func (r Rule) Covers(src, dst string) bool {
	return (r.Src == "" || r.Src == src) && (r.Dst == "" || r.Dst == dst)
}

// Check checks the flow if the rule is about it.
func (r Rule) Check(f *reports.Flow) string {
	if !r.Covers(f.Src, f.Dst) {
		return ""
	}
	return r.Is(f)
}

// Recovers requires a flow that is still connected to get through.
func Recovers(f *reports.Flow) string {
	if f.Reachable && f.Outcome != reports.Recovered {
		return "did not recover: it " + string(f.Outcome)
	}
	return ""
}

// Outcome requires an outcome, whether the flow is still connected or not.
func Outcome(want reports.Outcome) Check {
	return func(f *reports.Flow) string {
		if f.Outcome != want {
			return fmt.Sprintf("%s, and was expected to have %s", f.Outcome, want)
		}
		return ""
	}
}

// Within requires a flow that is still connected to recover in time.
func Within(limit time.Duration) Check {
	return func(f *reports.Flow) string {
		if f.OutageMS != nil && *f.OutageMS > units.MS(limit) {
			return fmt.Sprintf("was out for %g ms (±%g), over the limit of %v", *f.OutageMS, f.ResolutionMS, limit)
		}
		return Recovers(f)
	}
}

// NoLoop forbids loops, even brief ones and those of flows that are cut off.
func NoLoop(f *reports.Flow) string {
	if f.Outcome == reports.Looped || f.LoopedProbes > 0 {
		return "looped through " + strings.Join(f.Loop, " > ")
	}
	return ""
}

// LossAtMost bounds the lost probes of a flow that is still connected. One that
// never recovers goes on losing them, so it breaks any bound.
func LossAtMost(probes int) Check {
	return func(f *reports.Flow) string {
		if f.Reachable && f.Lost > probes {
			return fmt.Sprintf("lost %d of %d probes, over the limit of %d", f.Lost, f.Sent, probes)
		}
		return Recovers(f)
	}
}

// ReorderingAtMost bounds a flow's reordered probes.
func ReorderingAtMost(probes int) Check {
	return func(f *reports.Flow) string {
		if f.Reordered > probes {
			return fmt.Sprintf("had %d of %d probes reordered, over the limit of %d", f.Reordered, f.Sent, probes)
		}
		return ""
	}
}

// Path requires a flow to be delivered along exactly these routers.
func Path(routers []string) Check {
	return func(f *reports.Flow) string {
		if f.Outcome != reports.Recovered || !slices.Equal(f.PathAfter, routers) {
			return fmt.Sprintf("%s along %s, and was expected to take %s", f.Outcome, strings.Join(f.PathAfter, " > "), strings.Join(routers, " > "))
		}
		return ""
	}
}
