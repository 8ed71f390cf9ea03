package agents

import (
	"context"

	"github.com/faultline-net/faultline/topologies"
)

// Scheme is a recovery scheme, as --scheme names it.
type Scheme struct {
	Name string
	// Summary says in a line what the scheme does.
	Summary string
	// Guarantee says in a line what it promises with its default options.
	Guarantee string
	// Configure reads every option that the scheme has, whether given or not,
	// and returns the planner for those values. It does nothing else: it is also
	// called just to list the options.
	Configure func(*Options) Planner
}

// Planner computes a plan. The same graph must always give the same plan, since
// every router's agent may compute it for itself. An error means that the scheme
// does not fit the graph.
type Planner func(context.Context, *topologies.Graph) (*Plan, error)

// Plan is a scheme applied to one topology.
type Plan struct {
	// Tables holds each router's table, indexed by RouterID.
	Tables    []*Table
	Guarantee Guarantee
	Figures   Figures
	// Signalling is nil for a scheme that only repairs from its tables.
	Signalling *Signalling
	// Daemons, in place of Tables, hands the routers to outside routing software.
	Daemons *Daemons
}

// Guarantee is a promise that the harness checks. The zero value promises
// nothing. Its functions may be called concurrently.
type Guarantee struct {
	Statement string
	// Recovers reports whether the flow must survive d, given that d leaves its
	// ends alive and connected.
	Recovers func(d topologies.Damage, src, dst topologies.RouterID) bool
	// LoopFree reports whether no flow may loop under d, not even one that d cuts off.
	LoopFree func(d topologies.Damage) bool
}

// AnySingleFailure promises recovery from the failure of one link or one router.
func AnySingleFailure() Guarantee {
	return Guarantee{
		Statement: "every single link or router failure that leaves the pair connected",
		Recovers:  func(d topologies.Damage, _, _ topologies.RouterID) bool { return d.Size() <= 1 },
	}
}

// AnySingleLink promises recovery from the failure of one link.
func AnySingleLink() Guarantee {
	return Guarantee{
		Statement: "every single link failure that leaves the pair connected",
		Recovers: func(d topologies.Damage, _, _ topologies.RouterID) bool {
			return d.Size() <= 1 && len(d.Routers) == 0
		},
	}
}

// AnyFailures promises recovery from any damage at all.
func AnyFailures() Guarantee {
	return Guarantee{
		Statement: "every set of failures that leaves the pair connected",
		Recovers:  func(topologies.Damage, topologies.RouterID, topologies.RouterID) bool { return true },
	}
}

// Figures describe a plan. A scheme fills in those that apply to it. The harness
// counts Entries, and TwoNextHops unless the scheme has its own definition.
type Figures struct {
	// Configurations counts backup configurations, layers or topologies.
	Configurations int `json:"configurations,omitempty"`
	// Entries counts the entries of all tables.
	Entries int `json:"entries"`
	// TwoNextHops is the share of connected pairs whose source has two or more ports to use.
	TwoNextHops float64 `json:"two_next_hops"`
	// RoutingEfficiency and PathInflation are Vo's measures of a multipath routing.
	RoutingEfficiency float64 `json:"routing_efficiency,omitempty"`
	PathInflation     float64 `json:"path_inflation,omitempty"`
	// BackupDedicated and BackupShared are the capacity that backup paths reserve,
	// as a multiple of what the working paths use.
	BackupDedicated float64 `json:"backup_capacity_dedicated,omitempty"`
	BackupShared    float64 `json:"backup_capacity_shared,omitempty"`
	// More holds the figures that only one scheme has.
	More []Figure `json:"more,omitempty"`
}

// Figure is one named number, such as {"cycles", 4}.
type Figure struct {
	Name  string  `json:"name"`
	Value float64 `json:"value"`
}

type progressKey struct{}

// WithProgress returns a context whose planners send their progress to report.
func WithProgress(ctx context.Context, report func(string)) context.Context {
	return context.WithValue(ctx, progressKey{}, report)
}

// Progress tells the user how far a slow planner has come.
func Progress(ctx context.Context, message string) {
	if report, ok := ctx.Value(progressKey{}).(func(string)); ok {
		report(message)
	}
}
