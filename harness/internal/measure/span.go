package measure

import (
	"cmp"
	"slices"
	"time"
)

// Span is a stretch of time on the probes' clock.
type Span struct{ From, To time.Duration }

// Length is how long the span lasts.
func (s Span) Length() time.Duration { return s.To - s.From }

// Overlaps reports whether the spans share any time.
func (s Span) Overlaps(o Span) bool { return s.From < o.To && o.From < s.To }

// Covered returns how much of the span lies within any of the others, which may
// overlap one another.
func (s Span) Covered(others []Span) time.Duration {
	var inside []Span
	for _, o := range others {
		if s.Overlaps(o) {
			inside = append(inside, o)
		}
	}
	slices.SortFunc(inside, func(a, b Span) int { return cmp.Compare(a.From, b.From) })

	var covered time.Duration
	reached := s.From
	for _, o := range inside {
		from := max(o.From, reached)
		to := min(o.To, s.To)
		if to > from {
			covered += to - from
			reached = to
		}
	}
	return covered
}
