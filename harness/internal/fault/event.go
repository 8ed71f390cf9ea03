package fault

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/faultline-net/faultline/topologies"
)

// Event is one moment of a trial.
type Event struct {
	At            time.Duration
	Fail, Restore Parts
	// Do is the user's own action. Nothing is known of what it does.
	Do func() error
}

// Apply returns the parts that are failed after the event.
func (e Event) Apply(active Parts) Parts {
	left := slices.DeleteFunc(active.Without(e.Fail), func(p Part) bool {
		return slices.ContainsFunc(e.Restore, func(r Part) bool { return r.Restores(p.Target) })
	})
	return append(left, e.Fail...)
}

// Idle lists what the event restores although it has not failed.
func (e Event) Idle(active Parts) Parts {
	return slices.DeleteFunc(slices.Clone(e.Restore), func(r Part) bool {
		return slices.ContainsFunc(active, func(p Part) bool { return r.Restores(p.Target) })
	})
}

// Describe says what the event does.
func (e Event) Describe(g *topologies.Graph) string {
	var what []string
	if len(e.Restore) > 0 {
		what = append(what, "restore "+e.Restore.Name(g))
	}
	failed := e.Fail.Of(Link, Node, Daemon)
	switch {
	case len(failed) == 0:
	case failed[0].Mode == Lossy:
		what = append(what, fmt.Sprintf("lose %g%% on %s", 100*failed[0].Loss, failed.Name(g)))
	default:
		what = append(what, fmt.Sprintf("fail %s (%s)", failed.Name(g), failed[0].Mode))
	}
	if settings := e.Fail.Of(Setting); len(settings) > 0 {
		what = append(what, describeSettings(g, settings))
	}
	for _, command := range e.Fail.Of(Command) {
		what = append(what, fmt.Sprintf("run %q in %s", command.Script.Run, g.RouterName(command.Router)))
	}
	if e.Do != nil {
		what = append(what, "act")
	}
	return strings.Join(what, ", ")
}

// describeSettings describes those of one event, which gives all its links the same.
func describeSettings(g *topologies.Graph, settings Parts) string {
	var values []string
	for _, p := range settings {
		if value := p.To.describe(p.Property); !slices.Contains(values, value) {
			values = append(values, value)
		}
	}
	text := fmt.Sprintf("set %s on %s", strings.Join(values, " and "), settings.Name(g))
	back := settings[0].Target
	back.Arc = back.Arc.Reverse()
	if !settings.Has(back) {
		text += " from " + g.RouterName(g.Arcs()[settings[0].Arc].From)
	}
	return text
}

// Trial is a timeline of events, in order. No part that harms packets at random outlasts it.
type Trial struct {
	Name string
	// Index is the trial's place in the whole sweep.
	Index  int
	Events []Event
}

// Touched lists every part that fails at some time.
func (t Trial) Touched() Parts {
	var parts Parts
	for _, e := range t.Events {
		parts = append(parts, e.Fail...)
	}
	return parts
}

// Final lists the parts that are still failed at the end.
func (t Trial) Final() Parts {
	var active Parts
	for _, e := range t.Events {
		active = e.Apply(active)
	}
	return active
}

// Restores reports whether the trial leaves anything that a restoration can bring back.
func (t Trial) Restores() bool {
	return slices.ContainsFunc(t.Final(), func(p Part) bool { return !p.IsIrreversible() })
}

// Acts reports whether the trial has an action or a command of the user's, which could do anything.
func (t Trial) Acts() bool {
	return slices.ContainsFunc(t.Events, func(e Event) bool { return e.Do != nil || len(e.Fail.Of(Command)) > 0 })
}
