package trial

import (
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/cause"
	"github.com/faultline-net/faultline/harness/internal/expect"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/internal/model"
)

// analyse works out the timing of one branch of a stream that has stopped.
func (t *trial) analyse(stream Stream, i int, rec *recording, phase expect.Phase) *timing {
	b := &rec.branches[i]
	change := rec.playback.Applied[0]
	result := &timing{change: change.From, wasDown: b.wasDown}

	var samples []measure.Sample
	var outages cause.Finder
	if b.wasDown {
		// Its outage runs from the change, as if a probe had just got through.
		samples = append(samples, measure.Sample{Sent: change.From - b.every, Copies: 1, Order: -1})
	}
	for sample, trace := range stream.Probes(i) {
		early := sample.Sent < change.From
		if early && b.wasDown {
			continue
		}
		if early && phase == expect.Failure && sample.Copies > 0 && sample.Sent+t.pacing.Transit+sample.Took < change.From {
			result.path = trace
		}
		sample.Rerouted = !slices.Equal(trace.Steps, b.from.Steps)
		// A loop that the failure left is no doing of the restoration's.
		leftOver := b.wasDown && sameLoop(trace.Loop, b.from.Loop)
		sample.Looped = trace.Loop != nil && !leftOver
		if sample.Looped && result.loop == nil {
			result.loop = trace.Loop
		}
		samples = append(samples, sample)
		outages.Add(sample, trace, b.every)
	}
	result.outage = outages.Longest()
	if t.pacing.Lossy {
		samples = trimLost(samples, change.To)
	}
	if len(samples) > 0 {
		result.startsOut = samples[0].Copies == 0
		result.endsOut = samples[len(samples)-1].Copies == 0
	}
	result.Figures = measure.Flow(samples, b.every, rec.playback.Applied)
	if b.wasDown {
		result.dropFirstProbe()
	}
	return result
}

func sameLoop(a, b []model.Step) bool { return len(b) > 0 && slices.Equal(a, b) }

// dropFirstProbe takes out of the counts the probe that only marks the start of an outage.
func (t *timing) dropFirstProbe() {
	t.Sent--
	first := &t.Timeline[0]
	first.Probes--
	first.FromMS = max(first.FromMS, 0)
	if first.Probes == 0 {
		t.Timeline = t.Timeline[1:]
	}
}

// trimLost cuts off the probes that a lossy link took at the very start, and at
// the very end if the flow was delivered again after the change.
func trimLost(samples []measure.Sample, changed time.Duration) []measure.Sample {
	first := slices.IndexFunc(samples, func(s measure.Sample) bool { return s.Copies > 0 })
	if first < 0 {
		return samples
	}
	last := len(samples) - 1
	for samples[last].Copies == 0 {
		last--
	}
	if samples[last].Sent < changed || len(samples)-last > lossyTries {
		last = len(samples) - 1
	}
	return samples[first : last+1]
}
