// Package mrc implements Multiple Routing Configurations, from chapters 5 and 6
// of Kvalbein, "Fast network recovery".
package mrc

import (
	"context"
	"fmt"
	"math"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/blocks"
	"github.com/faultline-net/faultline/internal/load"
	"github.com/faultline-net/faultline/internal/work"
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
	balance bool
	seed    uint64
	budget  time.Duration
}

func configure(o *agents.Options) agents.Planner {
	opts := options{
		configs: o.Int("configs", 0, 1, 10_000, "backup configurations; by default the fewest that isolate every link and router"),
		balance: o.Choice("balance", []string{"count", "load"}, "even out the isolated routers, or fit the configurations and their weights to the demands") == "load",
		seed:    uint64(o.Int("seed", 1, 0, math.MaxInt32, "seed of the search, with balance=load")),
		budget:  o.Duration("budget", time.Minute, "work, in nominal time, after which balance=load settles for the best so far; 0s for no limit"),
	}
	for _, name := range []string{"seed", "budget"} {
		if o.Given(name) && !opts.balance {
			o.Reject(fmt.Errorf("option %s has no effect without balance=load", name))
		}
	}
	return opts.plan
}

func (o options) plan(ctx context.Context, g *topologies.Graph) (*agents.Plan, error) {
	if err := load.Require(g); err != nil && o.balance {
		return nil, fmt.Errorf("balance=load: %w", err)
	}
	split := blocks.Split(g)
	sets, err := o.configurations(ctx, split)
	if err != nil {
		return nil, err
	}
	search := &search{seed: o.seed, budget: work.NewBudget(o.budget)}
	backups := make([]blocks.Backups, len(split))
	for i, b := range split {
		backups[i].Block = b
		if sets[i] == nil {
			continue
		}
		chosen := weighted{sets[i], sets[i].ownCosts()}
		if o.balance {
			if chosen, err = search.balance(ctx, newTraffic(g, b), chosen); err != nil {
				return nil, err
			}
		}
		backups[i].Costs, backups[i].Fallback = chosen.costs, chosen.fallback
	}
	if search.cutOff {
		agents.Progress(ctx, fmt.Sprintf("backup weights: cut off after %v of work; a larger budget= may find better ones", o.budget))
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
