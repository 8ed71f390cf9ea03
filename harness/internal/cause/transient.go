package cause

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/kernel/fib"
	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// share is the part of one branch's harm that has one cause.
type share struct {
	kind   reports.CauseKind
	detail string
	// router is to blame, and dropper is where the probes ended.
	router, dropper topologies.RouterID
	length          time.Duration
	// message words it, given the length of all the branch's like shares. Few are ever worded.
	message func(length string) string
}

// transient explains an outage that ended.
func (b *Branch) transient(o Outage) []share {
	var shares []share
	for _, stretch := range o {
		if stretch.Loop != nil {
			shares = append(shares, b.microLoop(stretch))
			continue
		}
		node := b.lastNode(stretch.Path)
		if !b.knowsRoutes(node) {
			shares = append(shares, b.dropped(stretch, nil)...)
			continue
		}
		shares = append(shares, b.byRoutes(node, stretch)...)
	}
	return shares
}

// byRoutes explains a stretch piece by piece, as the routes of the node where it ended changed.
func (b *Branch) byRoutes(node topologies.RouterID, stretch Stretch) []share {
	var shares []share
	states := b.Record.Nodes[node].history(b.Flow.To)
	for i, state := range states {
		piece := stretch
		piece.From = max(piece.From, state.since)
		if i+1 < len(states) {
			piece.To = min(piece.To, states[i+1].since)
		}
		switch {
		case piece.From >= piece.To:
		case state.route.Forwards():
			shares = append(shares, b.dropped(piece, state.route)...)
		default:
			shares = append(shares, b.withoutRoute(node, piece))
		}
	}
	return shares
}

// dropped explains probes that a node had a route for, or may have had.
func (b *Branch) dropped(stretch Stretch, route *fib.Route) []share {
	node := b.lastNode(stretch.Path)
	// The first probe may have left just before the event, and the last just after the next.
	at := stretch.From + min(stretch.Length()/2, slack)
	port, d, found := b.defectAhead(stretch.Path, route, at)
	if !found {
		d, found = b.corruptedBehind(stretch.Path, at)
	}
	if found && !d.isCut() {
		return []share{b.impaired(d, stretch.Length())}
	}
	if takeover, taken := b.takeover(node, stretch); taken {
		return []share{takeover}
	}
	if found {
		return b.intoDeadLink(stretch, port, d, route)
	}
	if b.Tables && b.repairer(stretch.Path) != b.Flow.Dst && len(b.After) > 0 && !b.anyAction() {
		return []share{b.slowRepair(node, stretch, "dropped the packets")}
	}
	return []share{b.unknown(node, stretch.Length())}
}

// anyAction reports whether the user did something of which nothing is known.
func (b *Branch) anyAction() bool {
	return slices.ContainsFunc(b.Steps, func(step Step) bool { return step.Event.Do != nil })
}

func (b *Branch) unknown(node topologies.RouterID, d time.Duration) share {
	return share{kind: reports.UnknownCause, router: node, dropper: node, length: d, message: func(string) string {
		return fmt.Sprintf("Packets for %s ended at %s, and nothing that was recorded says why.", b.destination(node), b.name(node))
	}}
}

// impaired explains the loss on a link that the routers have no reason to take for dead.
func (b *Branch) impaired(d defect, lasted time.Duration) share {
	detail := "loss"
	what := fmt.Sprintf("loses %g%% of its packets", 100*max(d.part.Loss, d.part.To.Loss))
	switch {
	case d.part.To.MTU > 0:
		detail = "mtu"
		what = fmt.Sprintf("drops packets of more than %d bytes and tells nobody", d.part.To.MTU)
	case d.part.To.Corrupt > 0:
		detail = "corruption"
		what = fmt.Sprintf("corrupts %g%% of its packets", 100*d.part.To.Corrupt)
	}
	node := d.arc.From
	return share{kind: reports.SlowDetection, detail: detail, router: node, dropper: node, length: lasted, message: func(string) string {
		return fmt.Sprintf("%s went on using link %s, which %s.", b.name(node), b.graph().LinkName(d.arc.Link), what)
	}}
}

// takeover explains a stretch that ended when a node on the settled path took on an address.
func (b *Branch) takeover(dropper topologies.RouterID, stretch Stretch) (share, bool) {
	if b.Record == nil {
		return share{}, false
	}
	for _, node := range b.nodesOf(b.After) {
		if slices.Contains(b.nodesOf(b.Before), node) {
			continue
		}
		for _, change := range b.Record.Nodes[node].Addresses {
			if change.Removed || change.At < max(stretch.From, stretch.To-promptly) || change.At > stretch.To+slack {
				continue
			}
			why := ""
			if slices.ContainsFunc(b.graph().Out(node), func(arc topologies.Arc) bool { return b.Record.carries(arc.Link, VRRP) }) {
				why = ", when VRRP's advertisements had stayed away for long enough"
			}
			return share{kind: reports.SlowDetection, detail: "takeover", router: node, dropper: dropper, length: stretch.Length(),
				message: func(lasted string) string {
					return fmt.Sprintf("%s took over %v after %s%s.", b.name(node), change.Address, lasted, why)
				}}, true
		}
	}
	return share{}, false
}

// intoDeadLink parts the time before the cut was detected from the time after.
func (b *Branch) intoDeadLink(stretch Stretch, port topologies.Arc, d defect, route *fib.Route) []share {
	node := port.From
	restoration, restored := b.restoredWithin(stretch.Span)
	by := stretch.To
	if restored {
		by = restoration.At
	}
	detected, known := b.detect(node, port, d, route, by)
	switch {
	case !known && restored:
		detected = detection{at: stretch.To, by: "unnoticed", until: "it came back. Nothing had noticed the failure"}
	case !known && b.Tables:
		detected = detection{at: stretch.To, by: byBFD, until: "BFD timed out"}
	case !known:
		return []share{b.unknown(node, stretch.Length())}
	}
	noticed := min(max(detected.at, stretch.From), stretch.To)
	shares := []share{{kind: reports.SlowDetection, detail: detected.by, router: node, dropper: node, length: noticed - stretch.From,
		message: func(lasted string) string {
			return fmt.Sprintf("%s sent into the dead link for %s, until %s.", b.name(node), lasted, detected.until)
		}}}
	stretch.From = noticed
	if restored && restoration.At-noticed >= b.Settle {
		return append(shares, b.untilRestored(node, stretch, restoration))
	}
	return append(shares, b.slowRepair(node, stretch, "went on sending into the dead link"))
}

// slowRepair explains a stretch in which the failure was known, and the routes did not show it yet.
func (b *Branch) slowRepair(dropper topologies.RouterID, stretch Stretch, did string) share {
	repairer := b.repairer(stretch.Path)
	return share{kind: reports.SlowConvergence, router: repairer, dropper: dropper, length: stretch.Length(), message: func(lasted string) string {
		until := "it had a new route"
		if repairer != dropper {
			until = b.name(repairer) + " sent the packets another way"
		}
		return fmt.Sprintf("%s %s for %s after the change was known, until %s.", b.name(dropper), did, lasted, until)
	}}
}

// withoutRoute explains a stretch in which a node had no route.
func (b *Branch) withoutRoute(node topologies.RouterID, stretch Stretch) share {
	lacked := "had no route to " + b.destination(node)
	if alarm, raised := b.falseAlarm(stretch.From); raised {
		s := b.slowRepair(node, stretch, lacked)
		if slices.Equal(b.Before, b.After) && stretch.Length() > promptly {
			s.kind = reports.NoBackupRoute
		}
		s.detail = "bfd-flap"
		s.message = func(lasted string) string {
			link := b.graph().LinkName(alarm.Arc.Link())
			return fmt.Sprintf("%s %s for %s. BFD had taken link %s for dead, though it still carried packets.", b.name(node), lacked, lasted, link)
		}
		return s
	}
	restoration, restored := b.restoredWithin(stretch.Span)
	restarted := restored && len(restoration.Event.Restore.Of(fault.Daemon)) > 0
	if restarted || (restored && restoration.At-stretch.From >= b.Settle) {
		return b.untilRestored(node, stretch, restoration)
	}
	return b.slowRepair(node, stretch, lacked)
}

// untilRestored explains a stretch that only the return of what had failed could end.
func (b *Branch) untilRestored(node topologies.RouterID, stretch Stretch, restoration Step) share {
	back := restoration.Event.Restore
	s := share{kind: reports.NoBackupRoute, detail: "until-restored", router: node, dropper: node, length: stretch.Length()}
	more := ""
	if len(back.Of(fault.Daemon)) > 0 {
		s.detail = "restart"
		more = " The route was not kept through the restart."
	}
	s.message = func(lasted string) string {
		return fmt.Sprintf("%s had no way to %s for %s, until %s was back.%s", b.name(node), b.destination(node), lasted, back.Name(b.graph()), more)
	}
	return s
}

// microLoop blames the router on the loop that was the last to change its route.
func (b *Branch) microLoop(stretch Stretch) share {
	routers := b.routersOn(stretch.Loop)
	late := routers[0]
	var changes []string
	var latest time.Duration
	for _, node := range routers {
		changed, known := b.lastRouteChange(node, stretch.Span)
		if !known {
			continue
		}
		changes = append(changes, fmt.Sprintf("%s at %s", b.name(node), length(changed-b.start())))
		if changed > latest {
			late = node
			latest = changed
		}
	}
	return share{kind: reports.MicroLoop, router: late, dropper: late, length: stretch.Length(), message: func(lasted string) string {
		text := fmt.Sprintf("Packets looped between %s for %s.", b.list(routers), lasted)
		if len(changes) > 1 {
			text += " They changed their routes at different times: " + strings.Join(changes, ", ") + "."
		}
		return text
	}}
}

// lastRouteChange returns when a node last changed its route, up to the end of a span.
func (b *Branch) lastRouteChange(node topologies.RouterID, span measure.Span) (at time.Duration, known bool) {
	if !b.knowsRoutes(node) {
		return 0, false
	}
	for _, state := range b.Record.Nodes[node].history(b.Flow.To)[1:] {
		if state.since >= b.start() && state.since <= span.To+slack {
			at = state.since
			known = true
		}
	}
	return at, known
}

// routersOn lists those of a loop, each once.
func (b *Branch) routersOn(loop []model.Step) []topologies.RouterID {
	var routers []topologies.RouterID
	for _, step := range loop {
		if node := b.arc(step.Arc).From; !b.isSegment(node) && !slices.Contains(routers, node) {
			routers = append(routers, node)
		}
	}
	return routers
}

// list gives "A, B and C".
func (s *Scene) list(nodes []topologies.RouterID) string {
	names := make([]string, len(nodes))
	for i, node := range nodes {
		names[i] = s.name(node)
	}
	last := len(names) - 1
	if last == 0 {
		return names[0]
	}
	return strings.Join(names[:last], ", ") + " and " + names[last]
}
