package trial

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/kernel/precise"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// restorationAttempts bounds the repeats for the sake of a restoration's timings
// alone. Without them its flows are reported as not timed.
const restorationAttempts = 3

// state is one trial on its way. Flows are indexes into Config.Flows, and lists of them are sorted.
type state struct {
	*Runner
	fault.Trial
	report reports.Failure
	// touched marks the links that fail at some time, and damage is what stays failed.
	touched []bool
	damage  topologies.Damage

	// checked lists the flows whose outcome and path are probed, and failed and
	// restored hold what was found of each. They are nil until they can be trusted.
	checked          []int32
	failed, restored []finding
	// steady has yet to be called, unless it is nil.
	steady func() error
	// The timings that can be trusted, by flow.
	failing, restoring map[int32]timing
}

// Run measures one trial, and calls steady once while its failure is in effect
// and the lab has settled. It leaves nothing failed, unless it returns an error.
func (r *Runner) Run(ctx context.Context, t fault.Trial, steady func() error) (reports.Failure, error) {
	s := &state{
		Runner: r, Trial: t, report: r.Judge.Describe(t), steady: steady,
		touched: r.g.DownLinks(t.Touched().Damage()), damage: t.Final().Damage(),
		failing: map[int32]timing{}, restoring: map[int32]timing{},
	}
	r.Tape.Reset()
	defer func() { r.in.Tape = nil }()
	if err := s.run(ctx); err != nil {
		return s.report, fmt.Errorf("%s: %w", t.Name, err)
	}
	return s.report, nil
}

func (s *state) run(ctx context.Context) error {
	if err := s.Lab.Prepare(s.Touched()); err != nil {
		return err
	}
	s.checked = s.choose()
	if err := s.prepare(ctx, s.checked); err != nil {
		return err
	}
	s.in.Tape = s.Tape
	for i, batch := range s.batches() {
		if err := s.measure(ctx, batch, i == 0); err != nil {
			return err
		}
		if s.report.Inconclusive != "" {
			clear(s.failing)
			clear(s.restoring)
			break
		}
	}
	s.writeUp()
	return nil
}

// prepare shows that the flows are healthy and the links about to fail carry packets.
func (s *state) prepare(ctx context.Context, flows []int32) error {
	if err := cmp.Or(s.Lab.WaitReady(ctx), s.awaitCalm(ctx)); err != nil {
		return err
	}
	if _, err := s.checkHealth(ctx, flows, s.confirm); err != nil {
		return err
	}
	for deadline := time.Now().Add(s.confirm); ; {
		arcs, carried, err := s.witness(func(a topologies.ArcID) bool { return s.touched[a.Link()] })
		dead := slices.Index(carried, false)
		switch {
		case err != nil || dead < 0:
			s.Lab.Alarms()
			_, blindErr := s.blind()
			return errors.Join(err, blindErr)
		case time.Now().After(deadline):
			return fmt.Errorf("link %s carries nothing even before it fails", s.g.LinkName(arcs[dead].Link))
		}
	}
}

func (s *state) witness(on func(topologies.ArcID) bool) (arcs []topologies.Arc, carried []bool, err error) {
	for _, arc := range s.g.Arcs() {
		if on(arc.ID) {
			arcs = append(arcs, arc)
		}
	}
	if len(arcs) == 0 {
		return nil, nil, nil
	}
	probes := 1
	if s.lossy {
		probes = lossyTries
	}
	carried, err = s.in.Witness(arcs, probes)
	return arcs, carried, err
}

// checkEffect shows that the failed links carry nothing.
func (s *state) checkEffect() error {
	arcs, carried, err := s.witness(s.Lab.Blocked)
	if alive := slices.Index(carried, true); alive >= 0 {
		return fmt.Errorf("the failure did not take effect: link %s still carries packets", s.g.LinkName(arcs[alive].Link))
	}
	return err
}

// blind says why nothing seen since the last call can be trusted, if so.
func (s *state) blind() (string, error) {
	dropped, err := s.in.Drops()
	relayed, relayErr := s.Lab.RelayDrops()
	if err := errors.Join(err, relayErr, s.Lab.Err()); err != nil {
		return "", err
	}
	for _, a := range s.Lab.Alarms() {
		if !s.touched[a.Link()] && !s.Acts() {
			return fmt.Sprintf("%s took link %s for dead, though it had not failed", s.g.RouterName(s.g.Arcs()[a].From), s.g.LinkName(a.Link())), nil
		}
	}
	switch {
	case dropped > 0:
		return fmt.Sprintf("the capture dropped %d packets", dropped), nil
	case relayed > 0:
		return fmt.Sprintf("the relay dropped %d frames", relayed), nil
	}
	return "", nil
}

// measure fails and restores until it has timings of the batch that can be
// trusted, or has run out of attempts. The first batch also surveys every checked flow.
func (s *state) measure(ctx context.Context, batch []int32, first bool) error {
	c := change{flows: batch, interval: s.interval, hold: s.hold}
	haveFailure, haveRestoration := false, len(s.Final()) == 0
	var last doubt
	for attempt := 1; attempt <= s.Attempts; attempt++ {
		if attempt > 1 || !first {
			if err := s.prepare(ctx, slices.Sorted(slices.Values(batch))); err != nil {
				return err
			}
		}
		failure, err := s.fail(ctx, &c, !haveFailure)
		if err != nil {
			return err
		}
		if last, err = s.restore(ctx, c, !haveRestoration); err != nil {
			return err
		}
		haveFailure, haveRestoration = haveFailure || failure.reason == "", haveRestoration || last.reason == ""
		if haveFailure && haveRestoration {
			return nil
		}
		if last.reason = "restoration: " + last.reason; !haveFailure {
			last = failure
		}
		s.report.Repeats = append(s.report.Repeats, last.reason)
		if last.final || (haveFailure && s.restored != nil && attempt >= restorationAttempts) {
			break
		}
	}
	if last.final || !haveFailure || s.restored == nil {
		s.report.Inconclusive = last.reason
	}
	return nil
}

// observe watches a change and, unless it has been done, surveys the state that it leaves.
func (s *state) observe(ctx context.Context, c change, findings *[]finding) (rec recording, _ doubt, err error) {
	if rec, err = s.watch(ctx, c); err != nil {
		return rec, doubt{}, err
	}
	for i, span := range rec.applied {
		s.Tape.Mark(precise.Wall(span.From), c.events[i].Describe(s.g))
	}
	if err := s.checkEffect(); err != nil {
		return rec, doubt{}, err
	}
	found, fresh := *findings, *findings == nil
	if fresh {
		// The time that the flows have been watched counts toward the wait for them.
		limit := max(leastConfirm, s.confirm-time.Since(s.calmSince))
		if found, _, err = s.survey(ctx, s.checked, c.leaves, limit); err != nil {
			return rec, doubt{}, err
		}
	}
	if reason, err := s.blind(); reason != "" || err != nil {
		return rec, doubt{reason: reason}, err
	}
	if slices.ContainsFunc(found, func(f finding) bool { return f.Incomplete }) {
		return rec, doubtf("a probe's captures did not join up"), nil
	}
	*findings = found
	return rec, s.distrust(&rec, c, func(flow int32) *finding { return s.find(found, flow) }, fresh), nil
}

func (s *state) find(found []finding, flow int32) *finding {
	i, _ := slices.BinarySearch(s.checked, flow)
	return &found[i]
}

// fail plays the trial's events, and keeps the timings if it is to and can. If
// it cannot, it changes c to give the next attempt a better chance.
func (s *state) fail(ctx context.Context, c *change, keep bool) (doubt, error) {
	c.events, c.leaves, c.before = s.Events, s.damage, nil
	for _, flow := range c.flows {
		c.before = append(c.before, s.baseline[flow].Steps)
	}
	rec, d, err := s.observe(ctx, *c, &s.failed)
	if err != nil {
		return d, err
	}
	if steady := s.steady; s.failed != nil && steady != nil {
		s.steady = nil
		if err := steady(); err != nil {
			return d, err
		}
	}
	switch {
	case !keep:
	case d.reason == "":
		for i, flow := range c.flows {
			s.failing[flow] = rec.timings[i]
		}
		s.noteEvents(rec.applied)
	case d.brief:
		c.hold = max(2*c.hold, leastConfirm)
	case rec.overloaded && s.Interval == 0 && c.interval < 8*s.interval:
		c.interval *= 2
		d.reason += fmt.Sprintf("; the next probes are %v apart", c.interval)
	}
	return d, nil
}

// restore brings back what is still failed, and times the flows of the failure that were getting through.
func (s *state) restore(ctx context.Context, failure change, keep bool) (doubt, error) {
	if len(s.Final()) == 0 {
		return doubt{}, nil
	}
	c := change{events: []fault.Event{{Restore: s.Final()}}, interval: failure.interval, hold: failure.hold}
	if s.failed == nil {
		_, err := s.watch(ctx, c)
		return doubtf("the failure itself could not be seen"), err
	}
	for _, flow := range failure.flows {
		if f := s.find(s.failed, flow); keep && f.Outcome == model.Delivered {
			c.flows, c.before = append(c.flows, flow), append(c.before, f.Steps)
		}
	}
	rec, d, err := s.observe(ctx, c, &s.restored)
	if d.reason == "" && err == nil {
		for i, flow := range c.flows {
			s.restoring[flow] = rec.timings[i]
		}
	}
	return d, err
}
