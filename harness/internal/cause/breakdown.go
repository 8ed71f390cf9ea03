package cause

import (
	"time"

	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// breakdown parts an outage that a cut began. It returns nil for any other, and if the
// record does not show when the cut was detected.
func (b *Branch) breakdown(o Outage) *reports.Breakdown {
	span := o.Span()
	if _, restored := b.restoredWithin(span); restored || b.Record == nil {
		return nil
	}
	node := b.lastNode(o[0].Path)
	route := b.oldRoute(node)
	port, d, found := b.defectAhead(o[0].Path, route, span.From+min(span.Length()/2, slack))
	if !found || !d.isCut() {
		return nil
	}
	detected, known := b.detect(node, port, d, route, span.To)
	if !known {
		return nil
	}
	noticed := min(max(detected.at, span.From), span.To)
	last := o[len(o)-1]
	repairer := b.repairer(last.Path)
	if last.Loop != nil {
		repairer = b.microLoop(last).router
	}
	told := noticed
	if repairer != node {
		told = b.toldAt(repairer, measure.Span{From: noticed, To: span.To})
	}
	return &reports.Breakdown{
		Src:           b.name(b.Flow.Src),
		Dst:           b.Flow.DstName(b.graph()),
		Router:        b.name(repairer),
		DetectionMS:   measure.MS(noticed - span.From),
		PropagationMS: measure.MS(told - noticed),
		RouteChangeMS: measure.MS(span.To - told),
	}
}

// toldAt returns when a node got the update that it acted on within a span, or the span's
// start if it got none. A link-state protocol tells all in its first, and BGP route by route.
func (s *Scene) toldAt(node topologies.RouterID, span measure.Span) time.Duration {
	told := span.From
	for _, p := range s.Record.Packets {
		if p.Kind != Update || s.arc(p.Arc).To != node || p.At < span.From || p.At > span.To {
			continue
		}
		told = p.At
		if p.Protocol != BGP {
			break
		}
	}
	return told
}
