package measure_test

import (
	"slices"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/faultline-net/faultline/harness/internal/measure"
	_ "github.com/faultline-net/faultline/internal/model/modeltest" // seeds rapid
)

const interval = time.Millisecond

// However unevenly the probes leave, the true length of a black hole lies within
// the resolution of the outage.
func TestOutageIsWithinItsResolution(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		micros := func(name string, lo, hi int) time.Duration {
			return time.Duration(rapid.IntRange(lo, hi).Draw(t, name)) * time.Microsecond
		}
		hole := measure.Span{From: micros("start", 10_000, 20_000)}
		hole.To = hole.From + micros("length", 1, 30_000)
		var samples []measure.Sample
		for at := time.Duration(0); at < 70*time.Millisecond; {
			s := measure.Sample{Sent: at, Took: micros("took", 0, 3000), Order: len(samples)}
			if left := at + micros("left", 0, int(s.Took.Microseconds())); left < hole.From || left >= hole.To {
				s.Copies = 1
			}
			samples = append(samples, s)
			at += max(s.Took, interval) + micros("late", 0, 2000)
		}
		f := measure.Flow(samples, interval, []measure.Span{{From: hole.From, To: hole.From + 1}})
		if !f.Timed || (f.Outage-hole.Length()).Abs() > f.Resolution {
			t.Fatalf("a hole of %v was measured as %v ± %v", hole.Length(), f.Outage, f.Resolution)
		}
	})
}

// The receiver of RFC 4737, run over the arrivals, must count the same.
func TestCountsMatchAReceiver(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		const sent = 30
		arrivals := rapid.SliceOf(rapid.IntRange(0, sent-1)).Draw(t, "arrivals")
		samples := make([]measure.Sample, sent)
		for i := range samples {
			samples[i].Sent = time.Duration(i) * interval
		}
		nextExpected, reordered, duplicated, lost := 0, 0, 0, sent
		for order, seq := range arrivals {
			if samples[seq].Copies++; samples[seq].Copies > 1 {
				duplicated++
				continue
			}
			samples[seq].Order = order
			if lost--; seq < nextExpected {
				reordered++
			}
			nextExpected = max(nextExpected, seq+1)
		}
		f := measure.Flow(samples, interval, []measure.Span{{}})
		if got, want := []int{f.Lost, f.Reordered, f.Duplicated}, []int{lost, reordered, duplicated}; !slices.Equal(got, want) {
			t.Fatalf("lost, reordered, duplicated: %v, want %v", got, want)
		}
		covered := 0
		for _, span := range f.Timeline {
			covered += span.Probes
		}
		if covered != sent || f.Timed != (samples[0].Copies > 0 && samples[sent-1].Copies > 0) {
			t.Fatalf("the timeline has %d probes, and timed is %t", covered, f.Timed)
		}
	})
}

func TestOutageIsTheLongestGapAndLossCountsAll(t *testing.T) {
	var samples []measure.Sample
	for i, c := range "++--++---+-++" {
		samples = append(samples, measure.Sample{Sent: time.Duration(i) * interval, Arrived: time.Duration(i+i/9*4) * interval, Order: i})
		if c == '+' {
			samples[i].Copies = 1
		}
	}
	f := measure.Flow(samples, interval, []measure.Span{{From: interval, To: 2 * interval}})
	if got, want := []time.Duration{f.Outage, f.LossOutage, f.Disruption, f.Resolution}, []time.Duration{3e6, 6e6, 7e6, 1e6}; !slices.Equal(got, want) {
		t.Errorf("outage, from loss, disruption, resolution: %v, want %v", got, want)
	}
}

func TestPauseAroundALaterEventWidensTheResolution(t *testing.T) {
	var samples []measure.Sample
	for i, at := range []time.Duration{0, 1, 2, 3, 9, 10} {
		samples = append(samples, measure.Sample{Sent: at * interval, Copies: 1, Order: i})
	}
	first, later := measure.Span{From: 1.2e6, To: 1.3e6}, measure.Span{From: 5e6, To: 5.1e6}
	if got := measure.Flow(samples, interval, []measure.Span{first}).Resolution; got != interval {
		t.Errorf("away from any event, the pause gives %v", got)
	}
	if got := measure.Flow(samples, interval, []measure.Span{first, later}).Resolution; got != 6*interval {
		t.Errorf("around an event, the pause gives %v", got)
	}
}

// Wherever a black hole falls, and however the sender pauses, it is no longer than the
// bound and no shorter than what is proven.
func TestAHoleLiesBetweenWhatIsProvenAndTheBound(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		micros := func(name string, lo, hi int) time.Duration {
			return time.Duration(rapid.IntRange(lo, hi).Draw(t, name)) * time.Microsecond
		}
		hole := measure.Span{From: micros("start", 1000, 40_000)}
		hole.To = hole.From + micros("length", 1, 30_000)
		var samples []measure.Sample
		for at := time.Duration(0); at < 100*time.Millisecond; at += interval + micros("pause", 0, 9000) {
			s := measure.Sample{Sent: at, Order: len(samples)}
			if at < hole.From || at >= hole.To {
				s.Copies = 1
			}
			samples = append(samples, s)
		}
		f := measure.Flow(samples, interval, []measure.Span{{From: 1, To: 2}})
		if proven := f.Proven(nil); proven > hole.Length() || f.Bound < hole.Length() {
			t.Fatalf("a hole of %v was put between %v and %v", hole.Length(), proven, f.Bound)
		}
	})
}

func TestStallsThatOverlapExplainNoMoreThanTheirTime(t *testing.T) {
	samples := make([]measure.Sample, 101)
	for i := range samples {
		samples[i].Sent = time.Duration(i) * interval
	}
	f := measure.Flow(samples, interval, []measure.Span{{}})
	stalls := []measure.Span{{From: 20 * interval, To: 40 * interval}, {From: 10 * interval, To: 30 * interval}, {From: 95 * interval, To: 200 * interval}}
	if got := f.Proven(stalls); got != 65*interval {
		t.Errorf("proven %v of a loss that never ended, want 65ms", got)
	}
}
