package fault

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/faultline-net/faultline/topologies"
)

const (
	// longestTimeline bounds the probes that one trial holds in memory.
	longestTimeline = 2 * time.Minute
	// leastLoss is how long a loss lasts that starts with the timeline's last event.
	leastLoss = 100 * time.Millisecond
)

// Timeline puts events in order and checks that they make sense together. It ends
// any partial loss or corruption that is left, since no outcome could be told under it.
func Timeline(g *topologies.Graph, name string, events []Event) (Trial, error) {
	t := Trial{Name: name, Events: slices.Clone(events)}
	slices.SortStableFunc(t.Events, func(a, b Event) int { return cmp.Compare(a.At, b.At) })
	var active Parts
	for _, e := range t.Events {
		if idle := e.Idle(active); len(idle) > 0 {
			return t, fmt.Errorf("the timeline restores %s at %v, when it has not failed", idle.Name(g), e.At)
		}
		active = e.Apply(active)
	}
	last := t.Events[len(t.Events)-1]
	if last.At > longestTimeline {
		return t, fmt.Errorf("the timeline lasts %v, and the most is %v", last.At, longestTimeline)
	}
	if lossy := slices.DeleteFunc(active, func(p Part) bool { return !p.isRandom() }); len(lossy) > 0 {
		end := Event{At: last.At, Restore: lossy}
		if slices.ContainsFunc(last.Fail, Part.isRandom) {
			end.At += leastLoss
		}
		t.Events = append(t.Events, end)
	}
	return t, nil
}
