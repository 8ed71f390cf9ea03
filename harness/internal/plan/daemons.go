package plan

import (
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/agents"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/internal/site"
	"github.com/faultline-net/faultline/topologies"
)

func isDaemonSweep(spec string) bool { return strings.TrimSpace(spec) == fault.AllDaemons }

// spellOutDaemons replaces the sweep of all daemons with their names.
func (r *Run) spellOutDaemons(fail []string) ([]string, error) {
	at := slices.IndexFunc(fail, isDaemonSweep)
	if at < 0 {
		return fail, nil
	}
	var names []string
	for id := range topologies.RouterID(r.Graph.NumRouters()) {
		daemons, err := r.daemonsOf(id)
		if err != nil {
			return nil, err
		}
		for _, daemon := range daemons {
			names = append(names, fault.Target{Kind: fault.Daemon, Router: id, Daemon: daemon}.Name(r.Graph))
		}
	}
	return slices.Insert(slices.Clone(fail), at, names...), nil
}

// daemonsOf names the daemons that a node runs, which must be the same under every scheme.
func (r *Run) daemonsOf(id topologies.RouterID) ([]string, error) {
	if r.Own != nil {
		return r.Own.Nodes[id].Setup.Daemons(), nil
	}
	var first []string
	for i, scheme := range r.Schemes {
		if scheme.Plan.Daemons == nil {
			return nil, fmt.Errorf("scheme %s runs no daemons to fail", scheme.Name)
		}
		launch, err := scheme.Plan.Daemons.Launch(site.Of(r.Graph, id))
		if err != nil {
			return nil, fmt.Errorf("scheme %s: %w", scheme.Name, err)
		}
		names := programsOf(launch)
		if i > 0 && !slices.Equal(names, first) {
			return nil, errors.New("the schemes run different daemons, so --fail daemons needs a run for each")
		}
		first = names
	}
	return first, nil
}

func programsOf(launch agents.Launch) []string {
	var names []string
	for _, c := range launch.Commands {
		if !c.Optional && len(c.Args) > 0 {
			names = append(names, path.Base(c.Args[0]))
		}
	}
	return names
}
