package plan

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"

	"github.com/faultline-net/faultline/harness/internal/measure"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// NewResult starts the run's result, with no failure yet for any scheme.
func (r *Run) NewResult() (*reports.Result, error) {
	recorded, err := r.recordOptions()
	if err != nil {
		return nil, err
	}
	result := &reports.Result{
		Format:   reports.Format,
		Version:  r.Version,
		Topology: describe(r.Graph),
		Shard:    r.Shard,
		Options:  recorded,
	}
	if r.Offered != r.Graph {
		result.Topology.TestDemands = describe(r.Offered).Demands
	}
	if r.Own != nil {
		for id, node := range r.Own.Nodes {
			if node.Role != network.Router {
				result.Topology.Routers[id].Role = string(node.Role)
			}
		}
	}
	for _, s := range r.Schemes {
		result.Runs = append(result.Runs, reports.Run{Scheme: s.Name, Guarantee: s.Plan.Guarantee.Statement, Plan: figures(r.Graph, s.Plan)})
	}
	return result, nil
}

// recordOptions says what was asked for, so that the same request always reads the same.
func (r *Run) recordOptions() (reports.Options, error) {
	o := r.Options
	if len(o.Timeline) == 0 && len(o.Fail) == 0 {
		o.Fail = []string{"all"}
	}
	o.Schemes = nil
	for _, s := range r.Schemes {
		o.Schemes = append(o.Schemes, s.Name)
	}
	settings, err := o.Settings()
	if err != nil {
		return reports.Options{}, err
	}
	lab, err := r.ownDigest()
	if err != nil {
		return reports.Options{}, err
	}
	recorded := reports.Options{
		Fail:               o.Fail,
		Mode:               cmp.Or(o.Mode, options.ModeCarrier),
		MaxOutageMS:        measure.MS(o.MaxOutage),
		MaxRestoreOutageMS: measure.MS(o.MaxRestoreOutage),
		ExpectedOutageMS:   measure.MS(o.ExpectedOutage()),
		Seed:               o.Seed,
		Summary:            o.Summary,
		Settings:           slices.Concat(settings, r.fileDigests(), lab),
	}
	if len(o.Timeline) > 0 {
		recorded.Scenario = timelineName(&o)
	}
	return recorded, nil
}

// fileDigests stands for the files that the schemes read, which may hold passwords.
func (r *Run) fileDigests() []reports.Setting {
	var digests []reports.Setting
	for _, s := range r.Schemes {
		for _, name := range slices.Sorted(maps.Keys(s.Files)) {
			digest := reports.Setting{Key: "file " + name, Value: fmt.Sprintf("sha256:%x", sha256.Sum256([]byte(s.Files[name])))}
			if !slices.Contains(digests, digest) {
				digests = append(digests, digest)
			}
		}
	}
	return digests
}

// describe records a graph in a result.
func describe(g *topologies.Graph) reports.Topology {
	t := reports.Topology{Name: g.Name(), Links: []reports.Link{}}
	for _, r := range g.Routers() {
		router := reports.Router{Name: r.Name, Position: (*reports.Position)(r.Position)}
		if r.Label != r.Name {
			router.Label = r.Label
		}
		t.Routers = append(t.Routers, router)
	}
	for id, l := range g.Links() {
		t.Links = append(t.Links, reports.Link{
			Name: g.LinkName(topologies.LinkID(id)), A: g.RouterName(l.A), B: g.RouterName(l.B),
			Weight: l.Weight, ReverseWeight: l.ReverseWeight, Capacity: l.Capacity,
			DelayMS: measure.MS(l.Delay), JitterMS: measure.MS(l.Jitter), Loss: l.Loss, Rate: l.Rate,
			APort: l.APort, BPort: l.BPort,
		})
	}
	for _, d := range g.Demands() {
		t.Demands = append(t.Demands, reports.Demand{Src: g.RouterName(d.Src), Dst: g.RouterName(d.Dst), Rate: d.Rate})
	}
	return t
}

// Command returns the command line that repeats the run for one scheme, if one can.
func (r *Run) Command(s *Scheme) string {
	if r.Own != nil {
		return r.Options.Command("")
	}
	return r.Options.Command(s.Name)
}
