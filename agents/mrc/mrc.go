// Package mrc implements Multiple Routing Configurations, from chapters 5 and 6
// of Kvalbein, "Fast network recovery".
package mrc

import (
	"context"
	"fmt"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/blocks"
	"github.com/faultline-net/faultline/topologies"
)

// Schemes returns mrc.
func Schemes() []agents.Scheme {
	return []agents.Scheme{{
		Name:      "mrc",
		Summary:   "multiple routing configurations: a tag selects link weights that isolate the failure",
		Guarantee: agents.AnySingleFailure().Statement,
		Configure: configure,
	}}
}

type options struct {
	configs int
}

func configure(o *agents.Options) agents.Planner {
	opts := options{
		configs: o.Int("configs", 0, 1, 10_000, "backup configurations; by default the fewest that isolate every link and router"),
	}
	return opts.plan
}

func (o options) plan(ctx context.Context, g *topologies.Graph) (*agents.Plan, error) {
	split := blocks.Split(g)
	sets, err := o.configurations(ctx, split)
	if err != nil {
		return nil, err
	}
	backups := make([]blocks.Backups, len(split))
	for i, b := range split {
		backups[i].Block = b
		if set := sets[i]; set != nil {
			backups[i].Costs, backups[i].Fallback = set.costs(), set.fallback
		}
	}
	promise := agents.AnySingleFailure()
	// A packet changes configuration once, and is dropped at a second failure.
	promise.LoopFree = func(topologies.Damage) bool { return true }
	return blocks.Plan(ctx, g, backups, promise)
}

// configurations returns a complete set for each block, and nil for a bridge.
func (o options) configurations(ctx context.Context, split []blocks.Block) ([]*set, error) {
	sets, needed := make([]*set, len(split)), 0
	for i, b := range split {
		if b.Bridge() {
			continue
		}
		var err error
		if sets[i], err = complete(ctx, b.Graph, o.configs); err != nil {
			return nil, err
		}
		needed = max(needed, sets[i].n)
	}
	if o.configs > 0 && needed > o.configs {
		return nil, fmt.Errorf("configs=%d is too few to isolate every link and router of %s (use configs=%d or more, or leave it out)",
			o.configs, split[0].Name(), needed)
	}
	return sets, nil
}
