package cause

import (
	"cmp"
	"slices"
	"strings"
	"time"

	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

const (
	// mostCauses bounds those of one phase, and mostRoutes the routes that are kept with each.
	mostCauses = 5
	mostRoutes = 50
	// A share of an outage that is less than one in trifle is not worth a cause.
	trifle = 10
)

// Tally collects the causes of one phase. The zero value is ready. Add a flow's branches together.
type Tally struct {
	entries []*entry
	byKey   map[key]*entry
	// worst has the longest outage that ended, and latest is the last branch that was added.
	worst, latest *Branch
	worstOutage   Outage
}

// key is the same for like shares.
type key struct {
	kind    reports.CauseKind
	detail  string
	router  topologies.RouterID
	lasting bool
}

// entry is a cause, with the longest share that it has of any branch.
type entry struct {
	key
	longest  share
	branch   *Branch
	flows    int
	lastFlow network.Flow
}

// AddLasting takes a branch that did not recover.
func (t *Tally) AddLasting(b *Branch) {
	t.latest = b
	t.add(b, b.lasting(), true)
}

// AddOutage takes a branch that did.
func (t *Tally) AddOutage(b *Branch, o Outage) {
	t.latest = b
	total := o.Span().Length()
	if total > t.worstOutage.Span().Length() {
		t.worst = b
		t.worstOutage = o
	}
	var sums []share
	for _, s := range b.transient(o) {
		like := slices.IndexFunc(sums, func(sum share) bool { return sum.key(false) == s.key(false) })
		if like < 0 {
			sums = append(sums, s)
		} else {
			sums[like].length += s.length
		}
	}
	for _, sum := range sums {
		if sum.length*trifle >= total || sum.kind == reports.MicroLoop {
			t.add(b, sum, false)
		}
	}
}

func (s share) key(lasting bool) key { return key{s.kind, s.detail, s.router, lasting} }

func (t *Tally) add(b *Branch, s share, lasting bool) {
	k := s.key(lasting)
	e := t.byKey[k]
	if e == nil {
		if t.byKey == nil {
			t.byKey = map[key]*entry{}
		}
		e = &entry{key: k, longest: s, branch: b}
		t.byKey[k] = e
		t.entries = append(t.entries, e)
	}
	if s.length > e.longest.length {
		e.longest = s
		e.branch = b
	}
	flow := b.Flow
	flow.Ports = 0
	if flow != e.lastFlow {
		e.lastFlow = flow
		e.flows++
	}
}

// Write puts the causes into a phase, with the parts of its longest outage and what the nodes did.
func (t *Tally) Write(phase *reports.Phase, withActivity bool) {
	slices.SortStableFunc(t.entries, func(a, b *entry) int { return cmp.Or(cmp.Compare(b.weight(), a.weight()), b.flows-a.flows) })
	for _, e := range t.entries[:min(len(t.entries), mostCauses)] {
		phase.Causes = append(phase.Causes, e.cause())
	}
	if t.worst != nil {
		phase.Breakdown = t.worst.breakdown(t.worstOutage)
	}
	if shown := cmp.Or(t.worst, t.latest); shown != nil && withActivity {
		phase.Activity = shown.Activity()
	}
}

// weight puts what lasts before any outage.
func (e *entry) weight() time.Duration {
	if e.lasting {
		return theEnd
	}
	return e.longest.length
}

func (e *entry) cause() reports.Cause {
	b := e.branch
	c := reports.Cause{
		Kind:    e.kind,
		Router:  b.name(e.router),
		Message: e.longest.message(length(e.longest.length)),
		Detail:  e.detail,
		Flows:   e.flows,
		Lasting: e.lasting,
		MS:      measure.MS(e.longest.length),
	}
	if b.Record != nil {
		node := &b.Record.Nodes[e.longest.dropper]
		c.DroppedAt = b.name(e.longest.dropper)
		c.RoutesBefore = strings.Join(node.Before.Lines(b.Flow.To, mostRoutes), "\n")
		c.RoutesAfter = strings.Join(node.After.Lines(b.Flow.To, mostRoutes), "\n")
	}
	return c
}
