package harness

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// trials returns the spec's sweep or timeline. An event's own action gets the lab that lab returns.
func (s *Spec) trials(g *topologies.Graph, lab func() *Lab) ([]fault.Trial, error) {
	mode, err := fault.ParseMode(s.Mode)
	switch {
	case err != nil:
		return nil, err
	case len(s.Timeline) == 0:
		return fault.Sweep(g, s.Fail, mode)
	case len(s.Fail) > 0:
		return nil, errors.New("a timeline says what fails, so there is no room for --fail")
	}
	events := make([]fault.Event, len(s.Timeline))
	for i, e := range s.Timeline {
		if events[i], err = e.resolve(g, cmp.Or(e.Mode, s.Mode), lab); err != nil {
			return nil, fmt.Errorf("event %d of the timeline: %w", i+1, err)
		}
	}
	trial, err := fault.Timeline(g, cmp.Or(s.Name, "timeline"), events)
	return []fault.Trial{trial}, err
}

func (e Event) resolve(g *topologies.Graph, modeName string, lab func() *Lab) (fault.Event, error) {
	event := fault.Event{At: e.At}
	mode, err := fault.ParseMode(modeName)
	switch {
	case err != nil:
		return event, err
	case e.At < 0:
		return event, fmt.Errorf("its time, %v, is before the start", e.At)
	case !(e.Loss >= 0 && e.Loss <= 1):
		return event, fmt.Errorf("loss %g must lie between 0 and 1", e.Loss)
	case e.Loss > 0 && (e.Mode != "" || e.Fail == ""):
		return event, errors.New("a loss needs something to fail, and takes no mode")
	case e.Loss > 0:
		mode = fault.Lossy
	}
	if e.Fail != "" {
		if event.Fail, err = fault.Parse(g, e.Fail, mode); err != nil {
			return event, err
		}
	}
	for i := range event.Fail {
		event.Fail[i].Loss = e.Loss
	}
	if e.Restore != "" {
		event.Restore, err = fault.Parse(g, e.Restore, mode)
	}
	if e.Do != nil {
		event.Do = func() error { return e.Do(lab()) }
	}
	return event, err
}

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
