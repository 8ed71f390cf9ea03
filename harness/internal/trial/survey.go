package trial

import (
	"context"
	"fmt"
	"time"

	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/probe"
	"github.com/faultline-net/faultline/internal/model"
	"github.com/faultline-net/faultline/topologies"
)

// finding is a flow's outcome and path in a steady state.
type finding struct {
	probe.Trace
	sent, lost int
	mismatch   string
}

// A flow counts as dropped after this many lost probes in a row.
const (
	tries      = 2
	lossyTries = 60
)

// survey finds the outcome and path of some flows while d is in effect. It probes
// a flow again while the answer is surprising, for at most limit. If it had to
// wait for that, it also returns when it last went on.
func (r *Runner) survey(ctx context.Context, flows []int32, d topologies.Damage, limit time.Duration) (found []finding, retried time.Time, err error) {
	predicted, component, down, least := r.model(d), r.g.Components(d), r.g.DownLinks(d), tries
	if r.lossy {
		least = lossyTries
	}
	found = make([]finding, len(flows))
	open := make([]int, len(flows))
	for i := range open {
		open[i] = i
	}
	var waited time.Duration
	for pause := 2 * time.Millisecond; ; {
		batch := make([]network.Pair, len(open))
		for j, i := range open {
			batch[j] = r.Flows[flows[i]]
		}
		traces, err := r.in.Census(ctx, batch)
		if err != nil {
			return nil, retried, err
		}
		again, unsure := open[:0], false
		for j, i := range open {
			f, flow := &found[i], batch[j]
			f.Trace, f.mismatch = traces[j], r.compare(predicted, flow, traces[j])
			if f.sent++; f.Outcome != model.Delivered {
				f.lost++
			}
			// A link that is cut one way still delivers until daemons notice.
			surprising := f.mismatch != "" || f.Incomplete || (predicted == nil && f.Crosses(down))
			if predicted == nil && f.Outcome != model.Delivered {
				surprising = f.Outcome == model.Looped || component[flow.Src] == component[flow.Dst]
			}
			if early := f.Outcome == model.Dropped && f.sent < least; early || (surprising && waited < limit) {
				again, unsure = append(again, i), unsure || early
			}
		}
		if open = again; len(open) == 0 {
			return found, retried, nil
		}
		if unsure {
			continue
		}
		if err := sleep(ctx, pause); err != nil {
			return nil, retried, err
		}
		if err := r.Lab.Err(); err != nil {
			return nil, retried, err
		}
		waited, pause, retried = waited+pause, min(2*pause, 200*time.Millisecond), time.Now()
	}
}

// model returns the network that the plan predicts under d, or nil if it has no tables.
func (r *Runner) model(d topologies.Damage) *model.Network {
	if r.Lab.Plan.Daemons != nil {
		return nil
	}
	return model.New(r.g, r.Lab.Plan, d)
}

// compare says how a probe's way departs from the model, if there is a model.
func (r *Runner) compare(predicted *model.Network, flow network.Pair, t probe.Trace) string {
	if predicted == nil || t.Incomplete || predicted.Allows(flow.Src, flow.Dst, t.Steps, t.Outcome) {
		return ""
	}
	outcome, steps := predicted.Walk(flow.Src, flow.Dst)
	saw, want := r.path(flow, t.Steps), r.path(flow, steps)
	if saw == want {
		saw, want = saw+tagsOf(t.Steps), want+tagsOf(steps)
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
