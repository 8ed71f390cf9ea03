// Package cause says why packets were lost.
//
// It goes by what was seen: where each lost probe ended, the nodes' changes of routes
// and carrier, and the control packets on the links. It reads no configuration and
// no model, and where the evidence fits no rule the cause is unknown.
package cause

import (
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/topologies"
)

// Scene is one playing of a failure or a restoration, and all that was seen of it besides the probes.
type Scene struct {
	Network *network.Network
	// Steps are the events as they were carried out. There is at least one.
	Steps []Step
	// Record is nil if the nodes were not recorded.
	Record *Record
	// Notices lists when routers were seen to take links for dead.
	Notices []Notice
	// Tables says that Faultline's agents route the lab, by tables that are known to be installed.
	Tables bool
	// Settle is how long the routing may take to find another way.
	Settle time.Duration
	// ProbeSize is that of a probe's IP packet, if it was chosen.
	ProbeSize int
}

// Step is an event, with the parts that it leaves failed.
type Step struct {
	At     time.Duration
	Event  fault.Event
	Active fault.Parts
}

// Notice is a router taking a link for dead. The arc leaves that router.
type Notice struct {
	Arc topologies.ArcID
	At  time.Duration
}

// Outage is an unbroken run of probes that were lost or that looped.
type Outage []Stretch

// Stretch is some of those probes in a row that met one fate. It lasts until the next probe was sent.
type Stretch struct {
	measure.Span
	// Path is the way of the first.
	Path []model.Step
	// Loop is one lap of its loop, if it made one.
	Loop []model.Step
}

// Span returns the time from the first of the probes to the next that got through.
func (o Outage) Span() measure.Span {
	if len(o) == 0 {
		return measure.Span{}
	}
	return measure.Span{From: o[0].From, To: o[len(o)-1].To}
}

// mostStretches bounds those of one outage. The last takes in the rest.
const mostStretches = 32

// Finder finds a flow's longest outage. The zero value is ready.
type Finder struct{ longest, current Outage }

// Add takes the flow's next probe.
func (f *Finder) Add(s measure.Sample, trace *measure.Trace, interval time.Duration) {
	last := len(f.current) - 1
	if last >= 0 {
		f.current[last].To = s.Sent
	}
	if s.Copies > 0 && !s.Looped {
		f.finish()
		return
	}
	stretch := Stretch{Span: measure.Span{From: s.Sent, To: s.Sent + interval}, Path: trace.Steps}
	if s.Looped {
		stretch.Loop = trace.Loop
	}
	if last >= 0 && (last == mostStretches-1 || f.current[last].sameFate(stretch)) {
		f.current[last].To = stretch.To
		return
	}
	f.current = append(f.current, stretch)
}

func (s Stretch) sameFate(other Stretch) bool {
	if s.Loop != nil || other.Loop != nil {
		return slices.Equal(s.Loop, other.Loop)
	}
	return slices.Equal(s.Path, other.Path)
}

func (f *Finder) finish() {
	if f.current.Span().Length() > f.longest.Span().Length() {
		f.longest = f.current
	}
	f.current = nil
}

// Longest returns nil if no probe came to harm.
func (f *Finder) Longest() Outage {
	f.finish()
	return f.longest
}

func (s *Scene) graph() *topologies.Graph { return s.Network.Graph }

func (s *Scene) name(node topologies.RouterID) string { return s.graph().RouterName(node) }

func (s *Scene) arc(id topologies.ArcID) topologies.Arc { return s.graph().Arcs()[id] }

func (s *Scene) isSegment(node topologies.RouterID) bool {
	return s.Network.Nodes[node].Role == network.Segment
}

func (s *Scene) start() time.Duration { return s.Steps[0].At }

// stepAt returns the place of the last step by a moment, or of the first if none came so early.
func (s *Scene) stepAt(t time.Duration) int {
	later := slices.IndexFunc(s.Steps, func(step Step) bool { return step.At > t })
	if later < 0 {
		return len(s.Steps) - 1
	}
	return max(later-1, 0)
}

// defect is what is wrong with an arc.
type defect struct {
	arc   topologies.Arc
	part  fault.Part
	since time.Duration
}

// isCut reports whether nothing gets across.
func (d defect) isCut() bool {
	if d.part.Kind == fault.Setting {
		return d.part.To.Loss == 1
	}
	return d.part.Mode != fault.Lossy || d.part.Loss == 1
}

// defectOf finds what makes an arc drop probes at a moment.
func (s *Scene) defectOf(arc topologies.Arc, t time.Duration) (defect, bool) {
	at := s.stepAt(t)
	active := s.Steps[at].Active
	i := slices.IndexFunc(active, func(p fault.Part) bool { return s.drops(p, arc) && defect{part: p}.isCut() })
	if i < 0 {
		i = slices.IndexFunc(active, func(p fault.Part) bool { return s.drops(p, arc) })
	}
	if i < 0 {
		return defect{}, false
	}
	for at > 0 && slices.Contains(s.Steps[at-1].Active, active[i]) {
		at--
	}
	return defect{arc: arc, part: active[i], since: s.Steps[at].At}, true
}

func (s *Scene) drops(p fault.Part, arc topologies.Arc) bool {
	switch p.Kind {
	case fault.Link:
		return p.Arc.Link() == arc.Link
	case fault.Node:
		return p.Router == arc.From || p.Router == arc.To
	case fault.Setting:
		tooSmall := p.To.MTU > 0 && p.To.MTU < s.ProbeSize
		return p.Arc == arc.ID && (tooSmall || p.To.Loss > 0 || p.To.Corrupt > 0)
	}
	return false
}

// restoredWithin returns the first step that restored something within a span.
func (s *Scene) restoredWithin(span measure.Span) (Step, bool) {
	for _, step := range s.Steps {
		if len(step.Event.Restore) > 0 && step.At > span.From && step.At <= span.To {
			return step, true
		}
	}
	return Step{}, false
}
