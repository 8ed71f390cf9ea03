package measure

import (
	"iter"
	"slices"

	"github.com/faultline-net/faultline/internal/model"
)

// Trace is the way that one probe went.
type Trace struct {
	Outcome model.Outcome
	// Steps ends at the destination, where the probe was dropped, or with the
	// first step that it made twice. A probe that got out of a loop is Delivered.
	Steps []model.Step
	// Loop is one lap of the probe's first loop, if it made any.
	Loop []model.Step
	// Copies lists the steps that only other copies of the probe made.
	Copies []model.Step
	// Incomplete is set when the captures do not join up into a path.
	Incomplete bool
}

// AllSteps yields the steps of every copy of the probe.
func (t *Trace) AllSteps() iter.Seq[model.Step] {
	return func(yield func(model.Step) bool) {
		for _, steps := range [...][]model.Step{t.Steps, t.Copies} {
			for _, step := range steps {
				if !yield(step) {
					return
				}
			}
		}
	}
}

// Crosses reports whether any copy of the probe crossed one of the marked links.
func (t *Trace) Crosses(links []bool) bool {
	marked := func(s model.Step) bool { return links[s.Arc.Link()] }
	return slices.ContainsFunc(t.Steps, marked) || slices.ContainsFunc(t.Copies, marked)
}

// Drops counts the packets that the harness itself had no room for.
type Drops struct {
	// Captures went on their way, and were only not recorded. Probes were lost.
	Captures, Probes int
}
