package plan

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// trialsOf returns the trials of the options' shard.
func trialsOf(o *options.Options, g *topologies.Graph) ([]fault.Trial, *reports.Shard, error) {
	trials, err := allTrials(o, g)
	if err != nil {
		return nil, nil, err
	}
	if len(trials) == 0 && !slices.Contains(o.Fail, "none") {
		return nil, nil, fmt.Errorf("%s has nothing that --fail %s could fail", g.Name(), strings.Join(o.Fail, " "))
	}
	if len(trials) == 0 && len(o.Expectations()) > 0 {
		return nil, nil, errors.New("expectations are checked after each failure, and --fail none leaves no failure")
	}
	return shard(o.Shard, trials)
}

// allTrials returns the whole sweep, or the one trial of a timeline.
func allTrials(o *options.Options, g *topologies.Graph) ([]fault.Trial, error) {
	mode, err := fault.ParseMode(o.Mode)
	if err != nil {
		return nil, err
	}
	if len(o.Timeline) == 0 {
		return fault.Sweep(g, o.Fail, mode)
	}
	if len(o.Fail) > 0 {
		return nil, errors.New("a timeline says what fails, so there is no room for --fail")
	}
	events := make([]fault.Event, len(o.Timeline))
	for i, e := range o.Timeline {
		events[i], err = Event(g, e, o.Mode)
		if err != nil {
			return nil, fmt.Errorf("event %d of the timeline: %w", i+1, err)
		}
	}
	timeline, err := fault.Timeline(g, timelineName(o), events)
	return []fault.Trial{timeline}, err
}

func timelineName(o *options.Options) string { return cmp.Or(o.Name, "timeline") }

// shard keeps the trials of share "I/N". They are dealt out in turn, since
// router failures come last and cost more than link failures.
func shard(spec string, trials []fault.Trial) ([]fault.Trial, *reports.Shard, error) {
	if spec == "" {
		return trials, nil, nil
	}
	i, n, _ := strings.Cut(spec, "/")
	index, indexErr := strconv.Atoi(i)
	count, countErr := strconv.Atoi(n)
	if indexErr != nil || countErr != nil || count < 1 || index < 0 || index > count {
		return nil, nil, fmt.Errorf("shard %q: want I/N, with I from 1 to N", spec)
	}
	if index == 0 {
		// Swarm and Kubernetes number their tasks from 0 to N-1.
		index = count
	}
	s := &reports.Shard{Index: index, Count: count, Failures: len(trials)}
	return slices.DeleteFunc(trials, func(t fault.Trial) bool { return t.Index%count != index-1 }), s, nil
}
