package plan

import (
	"context"
	"errors"
	"path/filepath"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/harness/internal/network/labfile"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/topologies"
)

// loadGraph returns the graph that the options describe, with its links and unscaled demands.
func loadGraph(ctx context.Context, o *options.Options, reporter *Reporter) (*topologies.Graph, error) {
	defer reporter.Step("", "loading the network")()
	g, err := openGraph(ctx, o)
	if err != nil {
		return nil, err
	}
	// A file of demands names routers of the whole network, but a model of them is for the core.
	modelled := o.Demands == "gravity" || o.Demands == "uniform"
	if o.Core && modelled {
		g = g.Core()
	}
	if o.Demands != "" {
		g, err = topologies.LoadDemands(g, o.Demands, o.Seed)
		if err != nil {
			return nil, err
		}
	}
	if o.Core && !modelled {
		g = g.Core()
	}
	reporter.Warn(g.Warnings()...)
	g, err = withLinks(g, o.Links)
	if err != nil {
		return nil, err
	}
	reporter.Log.Info("loaded the network", "name", g.Name(), "routers", g.NumRouters(), "links", g.NumLinks())
	return g, nil
}

func openGraph(ctx context.Context, o *options.Options) (*topologies.Graph, error) {
	switch {
	case o.Graph != nil && o.Topology != "":
		return nil, errors.New("the spec has both a Topology and a Graph")
	case o.Graph != nil:
		return o.Graph, nil
	case o.Topology == "":
		return nil, errors.New("no topology given (try cost239, ring:8 or a file)")
	}
	if !labfile.Is(o.Topology) || isContainerlab(o.Topology) {
		return loadUntilDone(ctx, o.Topology)
	}
	// Only the reader of labs knows Kathara's files, and a lab's folder.
	lab, err := labfile.Read(o.Topology)
	if err != nil {
		return nil, err
	}
	return lab.Graph, nil
}

func isContainerlab(path string) bool {
	extension := strings.ToLower(filepath.Ext(path))
	return extension == ".yml" || extension == ".yaml"
}

// loadUntilDone returns as soon as ctx ends. The loading cannot be stopped, so it
// then runs to its end unseen.
func loadUntilDone(ctx context.Context, topology string) (*topologies.Graph, error) {
	type outcome struct {
		g   *topologies.Graph
		err error
	}
	loaded := make(chan outcome, 1)
	go func() {
		g, err := topologies.Load(topology)
		loaded <- outcome{g, err}
	}()
	select {
	case o := <-loaded:
		return o.g, o.err
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

func withLinks(g *topologies.Graph, links options.Links) (*topologies.Graph, error) {
	if links == (options.Links{}) {
		return g, nil
	}
	return g.WithLinks(func(_ topologies.LinkID, l *topologies.Link) {
		override(&l.Delay, links.Delay)
		override(&l.Jitter, links.Jitter)
		override(&l.Loss, links.Loss)
		override(&l.Rate, links.Rate)
	})
}

func override[T any](field, value *T) {
	if value != nil {
		*field = *value
	}
}

// canReorder reports whether a packet can overtake another. Without delay, each
// has arrived before the next is sent.
func canReorder(g *topologies.Graph) bool {
	return slices.ContainsFunc(g.Links(), func(l topologies.Link) bool { return l.Delay > 0 || l.Jitter > 0 })
}
