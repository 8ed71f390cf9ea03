// Package fault describes what fails and when, and reads the --fail syntax.
package fault

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/faultline-net/faultline/internal/suggest"
	"github.com/faultline-net/faultline/topologies"
)

// Mode is the way in which something fails.
type Mode string

// The modes.
const (
	Carrier Mode = "carrier"
	Silent  Mode = "silent"
	OneWay  Mode = "one-way"
	// Kill and Freeze stop a router's container too. To a link they mean Carrier and Silent.
	Kill   Mode = "kill"
	Freeze Mode = "freeze"
	// Lossy drops a share of the packets. The link still counts as working.
	Lossy Mode = "lossy"
)

// ParseMode reads a mode that --mode takes. The empty string is Carrier.
func ParseMode(s string) (Mode, error) {
	modes := []string{string(Carrier), string(Silent), string(OneWay), string(Kill), string(Freeze)}
	switch {
	case s == "":
		return Carrier, nil
	case slices.Contains(modes, s):
		return Mode(s), nil
	}
	return "", fmt.Errorf("no failure mode %q%s", s, suggest.Hint(s, modes))
}

// KeepsCarrier reports whether only missing packets can reveal the failure.
func (m Mode) KeepsCarrier() bool { return m != Carrier && m != Kill }

// StopsContainer reports whether a router that fails in this way must be a container.
func (m Mode) StopsContainer() bool { return m == Kill || m == Freeze }

// Target is a link or a router.
type Target struct {
	// Arc is the link, in the direction in which the user named it.
	Arc      topologies.ArcID
	Router   topologies.RouterID
	IsRouter bool
}

// Same reports whether both are one link, in either direction, or one router.
func (t Target) Same(o Target) bool {
	return t.IsRouter == o.IsRouter && t.Router == o.Router && t.Arc.Link() == o.Arc.Link()
}

// Name is the target as --fail takes it.
func (t Target) Name(g *topologies.Graph) string {
	if t.IsRouter {
		return "node:" + g.RouterName(t.Router)
	}
	parts := strings.Split(g.LinkName(t.Arc.Link()), ":")
	if t.Arc%2 == 1 {
		parts[0], parts[1] = parts[1], parts[0]
	}
	return "link:" + strings.Join(parts, ":")
}

// Arcs lists the arcs that leave the target's own side.
func (t Target) Arcs(g *topologies.Graph) []topologies.Arc {
	if t.IsRouter {
		return g.Out(t.Router)
	}
	return g.Arcs()[t.Arc : t.Arc+1]
}

// Part is one target failing in one way.
type Part struct {
	Target
	Mode Mode
	// Loss is the share that Lossy drops.
	Loss float64
}

// Parts is a set of parts that are failed at once.
type Parts []Part

// Name joins the parts' names as --fail does.
func (ps Parts) Name(g *topologies.Graph) string {
	names := make([]string, len(ps))
	for i, p := range ps {
		names[i] = p.Name(g)
	}
	return strings.Join(names, "+")
}

// Has reports whether t is among the parts.
func (ps Parts) Has(t Target) bool {
	return slices.ContainsFunc(ps, func(p Part) bool { return p.Same(t) })
}

// Without returns the parts whose targets are not in others.
func (ps Parts) Without(others Parts) Parts {
	return slices.DeleteFunc(slices.Clone(ps), func(p Part) bool { return others.Has(p.Target) })
}

// Damage lists what the parts name, each thing once.
func (ps Parts) Damage() topologies.Damage {
	var d topologies.Damage
	for i, p := range ps {
		switch {
		case ps[:i].Has(p.Target):
		case p.IsRouter:
			d.Routers = append(d.Routers, p.Router)
		default:
			d.Links = append(d.Links, p.Arc.Link())
		}
	}
	return d
}

// Event is one moment of a trial.
type Event struct {
	At            time.Duration
	Fail, Restore Parts
	// Do is the user's own action. Nothing is known of what it does.
	Do func() error
}

// Apply returns the parts that are failed after the event.
func (e Event) Apply(active Parts) Parts {
	return append(active.Without(e.Restore).Without(e.Fail), e.Fail...)
}

// Describe says what the event does.
func (e Event) Describe(g *topologies.Graph) string {
	var what []string
	if len(e.Restore) > 0 {
		what = append(what, "restore "+e.Restore.Name(g))
	}
	switch {
	case len(e.Fail) == 0:
	case e.Fail[0].Mode == Lossy:
		what = append(what, fmt.Sprintf("lose %g%% on %s", 100*e.Fail[0].Loss, e.Fail.Name(g)))
	default:
		what = append(what, fmt.Sprintf("fail %s (%s)", e.Fail.Name(g), e.Fail[0].Mode))
	}
	if e.Do != nil {
		what = append(what, "act")
	}
	return strings.Join(what, ", ")
}

// Trial is a timeline of events, in order. No Lossy part outlasts it.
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

// Acts reports whether the trial has an action of the user's.
func (t Trial) Acts() bool {
	return slices.ContainsFunc(t.Events, func(e Event) bool { return e.Do != nil })
}
