package trial

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/routing"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/topologies"
)

// A flow counts as dropped after this many lost probes in a row.
const (
	tries      = 2
	lossyTries = 60
)

// path is a branch's outcome and way in a steady state, and what it took to find them.
type path struct {
	measure.Trace
	sent, lost int
	// out runs from the first to the last lost probe.
	out measure.Span
	// looped counts the probes that looped, and firstLoop is one lap of the first.
	looped    int
	firstLoop []model.Step
	mismatch  string
}

// wasOut reports whether a branch that is delivered first lost more probes than lossy links explain.
func (r *Runner) wasOut(p *path) bool {
	return p.Outcome == model.Delivered && p.lost > 0 && (!r.pacing.Lossy || p.lost >= lossyTries)
}

// state is the network under some damage, as far as it is known without probes.
type state struct {
	down         []bool
	connectivity *network.Connectivity
	// predicted is nil if there is no model.
	predicted routing.Prediction
	// before is the model with nothing failed, if a pooled search need not show its steps again.
	before routing.Prediction
}

func (r *Runner) stateUnder(d topologies.Damage) *state {
	return &state{
		down:         r.graph.DownLinks(d),
		connectivity: r.config.Judge.Connectivity(d),
		predicted:    r.bed.Routing.Predict(d),
	}
}

func (r *Runner) intact() *state { return r.stateUnder(topologies.Damage{}) }

// surprising reports whether a path is worth another look before it is believed.
func (s *state) surprising(flow network.Flow, p *path) bool {
	switch {
	case p.Incomplete:
		return true
	case s.predicted != nil:
		return p.mismatch != ""
	case p.Outcome == model.Delivered:
		// A link that is cut one way still delivers until the routers notice.
		return p.Crosses(s.down)
	}
	return p.Outcome == model.Looped || s.connectivity.Joins(flow)
}

// tracePaths finds the outcome and path of each flow. It probes a flow again while
// the answer is surprising, for at most patience.
func (r *Runner) tracePaths(ctx context.Context, flows []network.Flow, s *state, patience time.Duration) ([]path, error) {
	paths := make([]path, len(flows))
	open := make([]int, len(flows))
	for i := range open {
		open[i] = i
	}
	var waited time.Duration
	pause := 2 * time.Millisecond
	for {
		if err := r.traceOnce(ctx, flows, paths, open, s); err != nil {
			return nil, err
		}
		tooFew := func(i int) bool { return paths[i].Outcome == model.Dropped && paths[i].sent < r.tries() }
		open = slices.DeleteFunc(open, func(i int) bool {
			return !tooFew(i) && (waited >= patience || !s.surprising(flows[i], &paths[i]))
		})
		if len(open) == 0 {
			return paths, nil
		}
		if slices.ContainsFunc(open, tooFew) {
			continue
		}
		r.config.Log.Debug("waiting for flows", "left", len(open), "first", r.name(flows[open[0]]), "waited", waited)
		if err := r.bed.Clock.Sleep(ctx, pause); err != nil {
			return nil, err
		}
		if err := r.bed.Routing.Err(); err != nil {
			return nil, err
		}
		waited += pause
		pause = min(2*pause, 200*time.Millisecond)
	}
}

func (r *Runner) tries() int {
	if r.pacing.Lossy {
		return lossyTries
	}
	return tries
}

// traceOnce sends a probe on each of the open flows, and notes it in their paths.
func (r *Runner) traceOnce(ctx context.Context, flows []network.Flow, paths []path, open []int, s *state) error {
	batch := make([]network.Flow, len(open))
	for j, i := range open {
		batch[j] = flows[i]
	}
	began := r.now()
	traces, err := r.bed.Prober.Trace(ctx, batch)
	if err != nil {
		return err
	}
	ended := r.now()
	for j, i := range open {
		p := &paths[i]
		p.Trace = traces[j]
		p.mismatch = r.compare(s.predicted, flows[i], &traces[j])
		p.sent++
		if p.Outcome != model.Delivered {
			if p.lost == 0 {
				p.out = measure.Span{From: ended, To: ended}
			}
			p.out.To = max(p.out.To, began)
			p.lost++
		}
		if p.Loop != nil {
			if p.looped == 0 {
				p.firstLoop = p.Loop
			}
			p.looped++
		}
	}
	return nil
}

// compare says how a probe's way departs from the model, if there is a model.
func (r *Runner) compare(predicted routing.Prediction, flow network.Flow, t *measure.Trace) string {
	if predicted == nil || t.Incomplete || predicted.Allows(flow.Pair, t.Steps, t.Outcome) {
		return ""
	}
	outcome, steps := predicted.Walk(flow.Pair)
	saw := r.pathText(flow, t.Steps)
	want := r.pathText(flow, steps)
	if saw == want {
		saw += tagsOf(t.Steps)
		want += tagsOf(steps)
	}
	return fmt.Sprintf("was %v along %s, where the model has it %v along %s", t.Outcome, saw, outcome, want)
}

func tagsOf(steps []model.Step) string {
	tags := make([]string, len(steps))
	for i, s := range steps {
		tags[i] = s.Tags.String()
	}
	return fmt.Sprintf(" with tags %v", tags)
}
