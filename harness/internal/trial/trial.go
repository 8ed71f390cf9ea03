package trial

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/precise"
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

func (s *state) crosses(flow int32) bool { return s.baseline[flow].Crosses(s.touched) }

// choose lists the flows to check: all of a small lab, and of a large one those
// that cross the failure and a sample of the rest.
func (s *state) choose() (flows []int32) {
	all := len(s.Flows) <= smallLab || s.Timed == TimeAll || s.Lab.Plan.Daemons != nil
	random := rand.New(rand.NewPCG(s.Lab.Seed, uint64(s.Index)))
	for i, flow := range s.Flows {
		if all || s.crosses(int32(i)) || random.IntN(len(s.Flows)) < sampled || s.Judge.Named(flow.Src, flow.Dst) {
			flows = append(flows, int32(i))
		}
	}
	return flows
}

// batches splits up the flows to time. There is always one batch, if only an empty one.
func (s *state) batches() [][]int32 {
	component := s.g.Components(s.damage)
	var wanted, others []int32
	for _, i := range s.checked {
		switch flow := s.Flows[i]; {
		case component[flow.Src] != component[flow.Dst] || s.Timed == TimeNone:
		case s.Timed == TimeAll || s.crosses(i) || s.Judge.Named(flow.Src, flow.Dst):
			wanted = append(wanted, i)
		default:
			others = append(others, i)
		}
	}
	random := rand.New(rand.NewPCG(s.Lab.Seed, ^uint64(s.Index)))
	sample := func(flows []int32, n int) []int32 {
		random.Shuffle(len(flows), func(i, j int) { flows[i], flows[j] = flows[j], flows[i] })
		return flows[:min(n, len(flows))]
	}
	if s.Timed == TimeAuto {
		most := s.batch
		if len(s.Flows) <= autoFlows && s.Lab.Plan.Daemons == nil {
			most *= autoBatches
		}
		wanted = sample(wanted, most)
	}
	// Bystanders fill the last batch, so that the load is the same in every
	// trial and harm to them has a chance to show.
	count := max(1, (len(wanted)+s.batch-1)/s.batch)
	wanted = append(wanted, sample(others, count*s.batch-len(wanted))...)
	if len(wanted) == 0 {
		return [][]int32{nil}
	}
	return slices.Collect(slices.Chunk(wanted, s.batch))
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
	c := change{flows: batch, interval: s.interval, patience: s.patience}
	haveFailure, haveRestoration := false, len(s.Final()) == 0
	var reason string
	for attempt := range s.Attempts {
		if attempt > 0 || !first {
			if err := s.prepare(ctx, slices.Sorted(slices.Values(batch))); err != nil {
				return err
			}
		}
		failure, err := s.fail(ctx, &c, !haveFailure)
		if err != nil {
			return err
		}
		restoration, err := s.restore(ctx, c, !haveRestoration)
		if err != nil {
			return err
		}
		doubt := "restoration: " + restoration
		if !haveFailure && failure != "" {
			doubt, reason = failure, failure
		}
		haveFailure, haveRestoration = haveFailure || failure == "", haveRestoration || restoration == ""
		if haveFailure && haveRestoration {
			return nil
		}
		s.report.Repeats = append(s.report.Repeats, doubt)
		if haveFailure && s.restored != nil && attempt+1 >= restorationAttempts {
			break
		}
	}
	if !haveFailure {
		s.report.Inconclusive = reason
	} else if s.restored == nil {
		s.report.Inconclusive = s.report.Repeats[len(s.report.Repeats)-1]
	}
	return nil
}

// observe watches a change and, unless it has been done, surveys the state that it leaves.
func (s *state) observe(ctx context.Context, c change, d topologies.Damage, findings *[]finding) (rec recording, doubt string, err error) {
	if rec, err = s.watch(ctx, c); err != nil {
		return rec, "", err
	}
	for i, span := range rec.applied {
		s.Tape.Mark(precise.Wall(span.From), c.events[i].Describe(s.g))
	}
	if err := s.checkEffect(); err != nil {
		return rec, "", err
	}
	found := *findings
	if found == nil {
		if found, _, err = s.survey(ctx, s.checked, d, s.confirm); err != nil {
			return rec, "", err
		}
	}
	if doubt, err = s.blind(); doubt != "" || err != nil {
		return rec, doubt, err
	}
	if slices.ContainsFunc(found, func(f finding) bool { return f.Incomplete }) {
		return rec, "a probe's captures did not join up", nil
	}
	*findings = found
	return rec, rec.distrust(c.interval, func(i int) bool { return s.find(found, c.flows[i]).Outcome == model.Delivered }), nil
}

func (s *state) find(found []finding, flow int32) *finding {
	i, _ := slices.BinarySearch(s.checked, flow)
	return &found[i]
}

// fail plays the trial's events. If the timings are to be kept, it says why it
// could not, and eases c for the next attempt.
func (s *state) fail(ctx context.Context, c *change, keep bool) (doubt string, err error) {
	c.events, c.before = s.Events, nil
	for _, flow := range c.flows {
		c.before = append(c.before, s.baseline[flow].Steps)
	}
	rec, doubt, err := s.observe(ctx, *c, s.damage, &s.failed)
	if err != nil {
		return "", err
	}
	if steady := s.steady; s.failed != nil && steady != nil {
		s.steady = nil
		if err := steady(); err != nil {
			return "", err
		}
	}
	switch {
	case doubt != "":
		if rec.overloaded {
			c.interval *= 2
		}
		if s.Lab.Plan.Daemons == nil {
			c.patience *= 2
		}
	case keep:
		for i, flow := range c.flows {
			s.failing[flow] = rec.timings[i]
		}
		s.noteEvents(rec.applied)
	}
	return doubt, nil
}

// restore brings back what is still failed, and times the flows of c that were getting through.
func (s *state) restore(ctx context.Context, failure change, keep bool) (doubt string, err error) {
	if len(s.Final()) == 0 {
		return "", nil
	}
	c := change{events: []fault.Event{{Restore: s.Final()}}, interval: failure.interval, patience: failure.patience}
	if s.failed == nil {
		_, err := s.watch(ctx, c)
		return "the failure itself could not be seen", err
	}
	for _, flow := range failure.flows {
		if f := s.find(s.failed, flow); keep && f.Outcome == model.Delivered {
			c.flows, c.before = append(c.flows, flow), append(c.before, f.Steps)
		}
	}
	rec, doubt, err := s.observe(ctx, c, topologies.Damage{}, &s.restored)
	if doubt == "" && err == nil {
		for i, flow := range c.flows {
			s.restoring[flow] = rec.timings[i]
		}
	}
	return doubt, err
}
