package plan

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/judge"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/network/labfile"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/reports"
)

// OwnScheme is the name of the one scheme of a run of the user's own lab.
const OwnScheme = "own"

// ownGuarantee is what every lab of a user's is held to.
var ownGuarantee = agents.Guarantee{
	Statement: "every flow that worked before, and is still physically connected, recovers",
	Recovers:  agents.AnyFailures().Recovers,
}

// withLab returns the options with a lab file in its proper place: in Lab when its own
// configuration is tested, and in Topology when it is only a graph for some schemes.
func withLab(o options.Options) (options.Options, error) {
	sources := 0
	for _, given := range []bool{o.Topology != "" || o.Graph != nil, o.Lab != "", o.Attach != ""} {
		if given {
			sources++
		}
	}
	hasSchemes := len(o.Schemes)+len(o.CustomSchemes) > 0
	switch {
	case sources > 1:
		return o, errors.New("give only one of a topology, a lab file and a lab to attach to")
	case hasSchemes && o.Attach != "":
		return o, errors.New("a lab that is attached to keeps its own routing, so it takes no --scheme")
	case hasSchemes && o.Lab != "":
		o.Topology, o.Lab = o.Lab, ""
	case !hasSchemes && o.Topology != "" && labfile.Is(o.Topology):
		o.Topology, o.Lab = "", o.Topology
	}
	return o, nil
}

// ReadOwn returns the user's own network, from its file or as it is running.
func ReadOwn(ctx context.Context, o *options.Options) (*network.Network, error) {
	if o.Attach != "" {
		return discover(ctx, o.Attach)
	}
	return labfile.Read(o.Lab)
}

// checkOwn refuses the options that mean nothing for the kind of network at hand.
func checkOwn(o *options.Options) error {
	switch {
	case !o.IsOwn() && (o.Strict || o.Wait != 0):
		return errors.New("--strict and --wait are for a lab's own configuration; a scheme has options for its timers, and is always strict")
	case !o.IsOwn():
		return nil
	case o.Core || o.Demands != "" || o.MaxLoad != 0 || o.OptimizeWeights:
		return errors.New("--core, demands and weights are for a scheme; a lab's own configuration is tested as it is")
	case o.BFD != (options.BFD{}) || o.Dataplane == options.DataplaneEBPF || o.Image != "":
		return errors.New("--bfd, --dataplane and --image are for a scheme; a lab's own files say what its nodes run")
	case o.Attach != "" && (o.Runtime != "" || o.Links != (options.Links{}) || len(o.Sysctls) > 0):
		return errors.New("a lab that is attached to is left as it is, so it takes no --runtime, --sysctl or --link options")
	}
	return nil
}

// loadOwn reads the user's lab into the run.
func (r *Run) loadOwn(ctx context.Context) error {
	own, err := ReadOwn(ctx, &r.Options)
	if err != nil {
		return err
	}
	r.Reporter.Warn(own.Notes...)
	own.Graph, err = withLinks(own.Graph, r.Options.Links)
	if err != nil {
		return err
	}
	r.Own = own
	r.Graph = own.Graph
	r.Offered = own.Graph
	return nil
}

// ownScheme stands for the lab's configuration. Like any outside software, it has no tables.
func (r *Run) ownScheme(loading time.Duration) *Scheme {
	return &Scheme{
		Name:         OwnScheme,
		Plan:         &agents.Plan{Guarantee: ownGuarantee, Daemons: &agents.Daemons{}},
		Judge:        judge.New(judge.Config{Graph: r.Graph, Guarantee: ownGuarantee, Expect: r.Rules, Summary: r.Options.Summary}),
		PlanningTime: loading,
	}
}

// ownDigest stands for the nodes' files and commands, which may hold passwords.
func (r *Run) ownDigest() ([]reports.Setting, error) {
	if r.Own == nil {
		return nil, nil
	}
	digest := sha256.New()
	if err := json.NewEncoder(digest).Encode(r.Own.Nodes); err != nil {
		return nil, err
	}
	return []reports.Setting{{Key: "lab", Value: fmt.Sprintf("sha256:%x", digest.Sum(nil))}}, nil
}

// CheckCovered refuses the flows and expectations that are about no pair that works.
// They would pass whatever happened.
func (r *Run) CheckCovered(flows []network.Flow) error {
	working := map[network.Pair]bool{}
	var pairs []network.Pair
	for _, f := range flows {
		if f.Service == nil {
			working[f.Pair] = true
			pairs = append(pairs, f.Pair)
		}
	}
	if len(r.Options.Flows) > 0 {
		for _, p := range r.Pairs {
			if !working[p] {
				return fmt.Errorf("the flow from %s to %s does not work even with nothing failed", r.Graph.RouterName(p.Src), r.Graph.RouterName(p.Dst))
			}
		}
	}
	for i, e := range r.Options.Expect {
		if _, err := Rules(e, r.Graph, Asked{Pairs: pairs, Addressed: r.Addressed}); err != nil {
			return fmt.Errorf("expectation %d: %w", i+1, err)
		}
	}
	return nil
}
