// Package spf holds the schemes of a plain link-state network: shortest paths
// with no repair, and the loop-free alternates of RFC 5286, section 3.
package spf

import (
	"context"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/agents/internal/shortest"
	"github.com/faultline-net/faultline/topologies"
)

// Schemes returns spf and lfa.
func Schemes() []agents.Scheme {
	return []agents.Scheme{{
		Name:      "spf",
		Summary:   "shortest paths with ECMP and no repair",
		Guarantee: "nothing",
		Configure: func(*agents.Options) agents.Planner { return planSPF },
	}, {
		Name:      "lfa",
		Summary:   "loop-free alternates (RFC 5286), node-protecting where there is one",
		Guarantee: lfaStatement,
		Configure: func(*agents.Options) agents.Planner { return planLFA },
	}}
}

func planSPF(ctx context.Context, g *topologies.Graph) (*agents.Plan, error) {
	tables := agents.NewTables(g)
	if err := shortest.Fill(ctx, g, tables, nil, agents.Untagged); err != nil {
		return nil, err
	}
	return &agents.Plan{Tables: tables, Guarantee: agents.Guarantee{Statement: "nothing"}}, nil
}
