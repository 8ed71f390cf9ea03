package plan

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/topologies"
)

const (
	// smallestMTU is the least that IPv4 allows.
	smallestMTU  = 68
	longestDelay = 10 * time.Second
)

// Event finds what an event names. It fails in defaultMode unless it has a mode of its own.
func Event(g *topologies.Graph, e options.Event, defaultMode string) (fault.Event, error) {
	event := fault.Event{At: e.At, Do: e.Do}
	if e.At < 0 {
		return event, fmt.Errorf("its time, %v, is before the start", e.At)
	}
	failures, err := failuresOf(g, e, defaultMode)
	if err != nil {
		return event, err
	}
	settings, err := settingsOf(g, e)
	if err != nil {
		return event, err
	}
	commands, err := commandsOf(g, e)
	if err != nil {
		return event, err
	}
	event.Fail = slices.Concat(failures, settings, commands)
	if e.Restore != "" {
		event.Restore, err = fault.ParseTargets(g, e.Restore)
	}
	return event, err
}

func isShare(v float64) bool { return v >= 0 && v <= 1 }

func failuresOf(g *topologies.Graph, e options.Event, defaultMode string) (fault.Parts, error) {
	mode, err := fault.ParseMode(cmp.Or(e.Mode, defaultMode))
	switch {
	case err != nil:
		return nil, err
	case !isShare(e.Loss):
		return nil, fmt.Errorf("loss %g must lie between 0 and 1", e.Loss)
	case e.Loss > 0 && (e.Mode != "" || e.Fail+e.Set == ""):
		return nil, errors.New("a loss needs something to fail, and takes no mode")
	case e.Fail == "":
		return nil, nil
	case e.Loss > 0:
		mode = fault.Lossy
	}
	parts, err := fault.Parse(g, e.Fail, mode)
	for i := range parts {
		parts[i].Loss = e.Loss
	}
	return parts, err
}

// settingsOf returns a part for each property that the event gives each direction of its links.
func settingsOf(g *topologies.Graph, e options.Event) (fault.Parts, error) {
	changes := changesOf(e)
	switch {
	case e.Set == "" && (len(changes) > 0 || e.OneWay):
		return nil, errors.New("delay, jitter, corrupt, rate, mtu and one_way need a link to set, as in {set: link:A:B, delay: 80ms}")
	case e.Set == "":
		return nil, nil
	case e.Fail != "":
		return nil, errors.New("an event either fails something or sets a link: make that two events")
	case len(changes) == 0:
		return nil, errors.New("set needs a delay, jitter, loss, corrupt, rate or mtu")
	}
	for _, change := range changes {
		if err := checkWire(change.To); err != nil {
			return nil, err
		}
	}
	links, err := fault.ParseTargets(g, e.Set)
	if err != nil {
		return nil, err
	}
	var parts fault.Parts
	for _, link := range links {
		if link.Kind != fault.Link {
			return nil, fmt.Errorf("only a link can be set, and %s is none", link.Name(g))
		}
		for _, change := range changes {
			change.Arc = link.Arc
			parts = append(parts, change)
			if !e.OneWay {
				change.Arc = link.Arc.Reverse()
				parts = append(parts, change)
			}
		}
	}
	return parts, nil
}

// changesOf returns the event's settings, with no link yet.
func changesOf(e options.Event) fault.Parts {
	var changes fault.Parts
	add := func(property fault.Property, to fault.Wire) {
		changes = append(changes, fault.Part{Target: fault.Target{Kind: fault.Setting, Property: property}, To: to})
	}
	if e.Delay != nil {
		add(fault.Delay, fault.Wire{Delay: *e.Delay})
	}
	if e.Jitter != nil {
		add(fault.Jitter, fault.Wire{Jitter: *e.Jitter})
	}
	if e.Loss != 0 && e.Set != "" {
		add(fault.Loss, fault.Wire{Loss: e.Loss})
	}
	if e.Corrupt != 0 {
		add(fault.Corrupt, fault.Wire{Corrupt: e.Corrupt})
	}
	if e.Rate != nil {
		add(fault.Rate, fault.Wire{Rate: *e.Rate})
	}
	if e.MTU != 0 {
		add(fault.MTU, fault.Wire{MTU: e.MTU})
	}
	return changes
}

func checkWire(w fault.Wire) error {
	switch {
	case min(w.Delay, w.Jitter) < 0 || max(w.Delay, w.Jitter) > longestDelay:
		return fmt.Errorf("delay and jitter must lie between 0 and %v", longestDelay)
	case !isShare(w.Corrupt):
		return fmt.Errorf("corrupt %g must lie between 0 and 1", w.Corrupt)
	case !(w.Rate >= 0):
		return fmt.Errorf("rate %g must not be negative", w.Rate)
	case w.MTU != 0 && (w.MTU < smallestMTU || w.MTU > options.LargestPacket):
		return fmt.Errorf("mtu %d must lie between %d and %d", w.MTU, smallestMTU, options.LargestPacket)
	}
	return nil
}

func commandsOf(g *topologies.Graph, e options.Event) (fault.Parts, error) {
	if e.Node+e.Run+e.Undo == "" {
		return nil, nil
	}
	if e.Node == "" || strings.TrimSpace(e.Run) == "" {
		return nil, errors.New("a command needs a node and something to run, as in {node: A, run: COMMAND, undo: COMMAND}")
	}
	node, err := g.Find(e.Node)
	if err != nil {
		return nil, err
	}
	script := &fault.Script{Run: e.Run, Undo: e.Undo}
	return fault.Parts{{Target: fault.Target{Kind: fault.Command, Router: node, Script: script}}}, nil
}
