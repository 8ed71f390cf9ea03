package harness

import (
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/agents/catalog"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/harness/internal/scenario"
	"github.com/faultline-net/faultline/internal/suggest"
	"github.com/faultline-net/faultline/internal/syntax"
	"github.com/faultline-net/faultline/reports"
	"github.com/faultline-net/faultline/topologies"
)

// Load returns the Spec of a scenario file, or Spec{Topology: source} for
// anything else. A topology that a scenario holds or gives by path, or that comes
// through a pipe, is in the Spec's Graph. Errors match [ErrInput] and name the
// file and the line.
func Load(source string) (Spec, error) {
	file, err := scenario.Open(source)
	switch {
	case err != nil || file.Piped != nil:
		return Spec{Graph: file.Piped}, mark(ErrInput, err)
	case file.Root == nil:
		return Spec{Topology: source}, nil
	}
	base := filepath.Base(source)
	r := &scenarioReader{file: source, Spec: Spec{Name: strings.TrimSuffix(base, filepath.Ext(base))}}
	if file.Guessed {
		r.loadWarning = source + ": the text is not UTF-8, so it is read as Windows-1252"
	}
	if err := r.read(file.Root); err != nil {
		return Spec{}, mark(ErrInput, syntax.InFile(source, err))
	}
	return r.Spec, nil
}

// scenarioReader fills in a Spec from a file. It checks each value as a job
// would, while the line is still known.
type scenarioReader struct {
	Spec
	file string
	// g is the network that names are looked up in.
	g      *topologies.Graph
	groups map[string]fault.Parts
}

func (r *scenarioReader) read(root *syntax.Node) error {
	if err := scenario.CheckFormat(root); err != nil {
		return err
	}
	key, text := scenario.Key, scenario.Text
	// A key comes after those that it depends on.
	fields := []scenario.Field{
		key("format", text.Into(new(string))),
		key("name", text.Into(&r.Name)),
		key("description", text.Into(new(string))),
		key("core", scenario.Bool.Into(&r.Core)),
		key("topology", r.readTopology),
		key("links", r.readLinks),
		key("demands", text.Then(r.setDemands)),
		key("max_load", scenario.Load.Into(&r.MaxLoad)),
		key("optimize_weights", scenario.Bool.Into(&r.OptimizeWeights)),
		key("seed", scenario.Seed.Into(&r.Seed)),
		key("schemes", scenario.Each(text.Then(r.addScheme))),
		key("runtime", text.Into(&r.Runtime)),
		key("image", text.Into(&r.Image)),
		key("dataplane", text.Into(&r.Dataplane)),
		key("bfd", r.readBFD),
		key("mode", text.Into(&r.Mode)),
		key("timed", text.Into(&r.Timed)),
		key("probe_interval", scenario.Span.Into(&r.ProbeInterval)),
		key("attempts", scenario.Count.Into(&r.Attempts)),
		key("flows", scenario.Each(r.readFlow)),
		key("groups", r.readGroups),
		key("fail", scenario.Each(text.Then(r.addFailure))),
		key("timeline", r.readTimeline),
		key("max_outage", scenario.Span.Into(&r.MaxOutage)),
		key("expect", r.readExpectations),
	}
	if root.Get("topology") == nil {
		// A misspelt key is the likelier cause, and Mapping reports that first.
		for i := range fields {
			fields[i].Read = func(*syntax.Node) error { return nil }
		}
		if err := scenario.Mapping(root, "a scenario", fields...); err != nil {
			return err
		}
		return root.Errorf(`a scenario needs a topology, as in "topology: cost239"`)
	}
	for i, f := range fields {
		fields[i].Read = func(n *syntax.Node) error {
			if err := f.Read(n); err != nil {
				return err
			}
			if _, err := fault.ParseMode(r.Mode); err != nil {
				return err
			}
			return r.checkChoices()
		}
	}
	return scenario.Mapping(root, "a scenario", fields...)
}

func (r *scenarioReader) readTopology(n *syntax.Node) (err error) {
	if r.g, r.Topology, err = scenario.Topology(r.file, n); err != nil {
		return err
	}
	if r.Topology == "" {
		r.Graph = r.g
	}
	if r.Core {
		r.g = r.g.Core()
	}
	return nil
}

func (r *scenarioReader) readLinks(n *syntax.Node) error {
	if n.Kind == syntax.List {
		return errors.New(`links here sets the delay, jitter, loss and rate of every link; a list of links goes under "topology"`)
	}
	return scenario.Mapping(n, "links",
		scenario.Key("delay", scenario.Time.IntoNew(&r.Links.Delay)),
		scenario.Key("jitter", scenario.Time.IntoNew(&r.Links.Jitter)),
		scenario.Key("loss", scenario.Share.IntoNew(&r.Links.Loss)),
		scenario.Key("rate", scenario.Rate.IntoNew(&r.Links.Rate)))
}

func (r *scenarioReader) readBFD(n *syntax.Node) error {
	return scenario.Mapping(n, "bfd",
		scenario.Key("interval", scenario.Span.Into(&r.BFD.Interval)),
		scenario.Key("multiplier", scenario.Count.Into(&r.BFD.Multiplier)),
		scenario.Key("retry", scenario.Span.Into(&r.BFD.Retry)))
}

func (r *scenarioReader) setDemands(source string) error {
	models := []string{"gravity", "uniform"}
	if r.Demands = source; slices.Contains(models, source) {
		return nil
	}
	if r.Demands = scenario.Beside(r.file, source); !scenario.IsFile(r.Demands) {
		return fmt.Errorf("no demands or file %q%s", r.Demands, suggest.Hint(source, append(models, "a file")))
	}
	return nil
}

func (r *scenarioReader) addScheme(name string) error {
	if slices.Contains(r.Schemes, name) {
		return fmt.Errorf("scheme %s is given twice", name)
	}
	r.Schemes = append(r.Schemes, name)
	_, err := catalog.Parse(name)
	if option, _, is := strings.Cut(name, "="); err != nil && is && !strings.Contains(option, ":") {
		return fmt.Errorf("%.60q is an option, not a scheme: between brackets, put a scheme with commas in quotes", name)
	}
	return err
}

func (r *scenarioReader) readFlow(n *syntax.Node) error {
	var f Flow
	switch {
	case n.Kind == syntax.List && len(n.Kids) == 2:
		f = Flow{n.Kids[0].Text, n.Kids[1].Text}
	case n.Kind == syntax.Map:
		if err := scenario.Mapping(n, "a flow", scenario.Key("src", r.router(&f.Src)), scenario.Key("dst", r.router(&f.Dst))); err != nil {
			return err
		}
	}
	if f.Src == "" || f.Dst == "" {
		return errors.New("a flow needs two routers, as in flows: [[A, B]] or flows: [{src: A, dst: B}]")
	}
	r.Flows = append(r.Flows, f)
	_, err := findFlow(r.g, f)
	return err
}

// router reads the name of a router that the network has.
func (r *scenarioReader) router(name *string) scenario.Reader {
	return scenario.Text.Then(func(text string) error {
		*name = text
		_, err := r.g.Find(text)
		return err
	})
}

func (r *scenarioReader) readExpectations(n *syntax.Node) error {
	flows, err := r.flows(r.g)
	if err != nil {
		return err
	}
	return scenario.Each(func(n *syntax.Node) error { return r.readExpectation(n, flows) })(n)
}

// The values of an expectation's key "loops".
const (
	noLoops       = "none"
	transientLoop = "transient"
)

func (r *scenarioReader) readExpectation(n *syntax.Node, flows []network.Pair) error {
	var e Expectation
	err := scenario.Mapping(n, "an expectation",
		scenario.Key("src", r.router(&e.Src)),
		scenario.Key("dst", r.router(&e.Dst)),
		scenario.Key("outcome", scenario.Text.Then(func(text string) error {
			e.Outcome = reports.Outcome(text)
			_, err := e.checks()
			return err
		})),
		scenario.Key("recover", scenario.Bool.Into(&e.Recover)),
		scenario.Key("max_outage", scenario.Time.IntoNew(&e.MaxOutage)),
		scenario.Key("max_loss", scenario.Probes.IntoNew(&e.MaxLoss)),
		scenario.Key("max_reordered", scenario.Probes.IntoNew(&e.MaxReordered)),
		scenario.Key("loops", scenario.Text.Then(func(text string) error {
			if e.NoLoops, e.TransientLoop = text == noLoops, text == transientLoop; !e.NoLoops && !e.TransientLoop {
				return fmt.Errorf(`loops must be %s or %s, not %.60q (a lasting loop is "outcome: looped")`, noLoops, transientLoop, text)
			}
			return nil
		})),
		scenario.Key("path", func(n *syntax.Node) error {
			if n.Kind != syntax.List || len(n.Kids) < 2 {
				return errors.New("path must be a list of two or more routers, as in [A, B, C]")
			}
			return scenario.Each(func(n *syntax.Node) error {
				e.Path = append(e.Path, "")
				return r.router(&e.Path[len(e.Path)-1])(n)
			})(n)
		}))
	if err != nil {
		return err
	}
	r.Expect = append(r.Expect, e)
	if _, err := e.rules(r.g, flows); err != nil {
		return fmt.Errorf("expectation %d: %w", len(r.Expect), err)
	}
	return nil
}
