package scenario

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/agents/catalog"
	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/plan"
	"github.com/faultline-net/faultline/internal/load"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/internal/suggest"
	"github.com/faultline-net/faultline/internal/syntax"
	"github.com/faultline-net/faultline/topologies"
)

// Load returns the options of a scenario file. For anything else it returns
// options that have only that source as their topology.
func Load(source string) (options.Options, error) {
	file, err := Open(source)
	switch {
	case err != nil:
		return options.Options{}, err
	case file.Piped != nil:
		return options.Options{Graph: file.Piped}, nil
	case file.Root == nil:
		return options.Options{Topology: source}, nil
	}
	r := &loader{file: source}
	base := filepath.Base(source)
	r.options.Name = strings.TrimSuffix(base, filepath.Ext(base))
	if err := r.read(file.Root); err != nil {
		return options.Options{}, syntax.InFile(source, err)
	}
	dir, err := filepath.Abs(filepath.Dir(source))
	if err != nil {
		return options.Options{}, err
	}
	r.options.Origin = options.Origin{File: source, Dir: dir, Schemes: slices.Clone(r.options.Schemes), Arguments: r.options.Arguments()}
	if file.Guessed {
		r.options.Origin.Warnings = []string{source + ": the text is not UTF-8, so it is read as Windows-1252"}
	}
	return r.options, nil
}

// loader fills in options from a file. It checks each value as package plan
// would, while the line is still known.
type loader struct {
	options options.Options
	file    string
	// graph is the network that names are looked up in.
	graph  *topologies.Graph
	groups map[string]fault.Parts
}

// networkKeys are the keys that say which network a scenario is about. It has one of them.
var networkKeys = []string{"topology", "lab", "attach"}

func (r *loader) read(root *syntax.Node) error {
	if err := CheckFormat(root); err != nil {
		return err
	}
	keys := r.scenarioKeys()
	// A misspelt key is the likelier cause of a missing topology.
	if err := checkKeys(root, "a scenario", keys); err != nil {
		return err
	}
	sources := slices.DeleteFunc(slices.Clone(networkKeys), func(key string) bool { return root.Get(key) == nil })
	if len(sources) == 0 {
		return root.Errorf(`a scenario needs a topology, as in "topology: cost239", or else a lab or one to attach to`)
	}
	if len(sources) > 1 {
		return root.Get(sources[1]).Errorf("%s takes the place of %s, so give only one", sources[1], sources[0])
	}
	for i, key := range keys {
		keys[i].Read = func(n *syntax.Node) error {
			if err := key.Read(n); err != nil {
				return err
			}
			return r.options.Check()
		}
	}
	return Mapping(root, "a scenario", keys...)
}

// scenarioKeys lists the keys of a scenario in the order in which they are read.
func (r *loader) scenarioKeys() []Field {
	keys := []Field{
		Key("format", Text.Into(new(string))),
		Key("description", Text.Into(new(string))),
	}
	own := map[string]Reader{
		"topology":     r.readTopology,
		"lab":          Text.Then(r.setLab),
		"attach":       Text.Then(r.setAttach),
		"links":        r.readLinks,
		"demands":      Text.Then(r.setDemands),
		"test_demands": Text.Then(r.setTestDemands),
		"schemes":      Each(Text.Then(r.addScheme)),
		"sysctls":      r.readSysctls,
		"flows":        r.flows(&r.options.Flows),
		"tcp":          r.flows(&r.options.TCP),
		"fail":         Each(Text.Then(r.addFailure)),
		"timeline":     r.readTimeline,
		"expect":       r.readExpectations,
	}
	keys = append(keys, r.keys(options.Fields(&r.options), own)...)
	// Groups need the topology, and failures need the groups.
	fail := slices.IndexFunc(keys, func(key Field) bool { return key.Key == "fail" })
	return slices.Insert(keys, fail, Key("groups", r.readGroups))
}

func (r *loader) readTopology(n *syntax.Node) error {
	g, name, err := Topology(r.file, n)
	if err != nil {
		return err
	}
	r.options.Topology = name
	if name == "" {
		r.options.Graph = g
	}
	r.graph = g
	if r.options.Core {
		r.graph = g.Core()
	}
	return nil
}

func (r *loader) setLab(path string) error {
	r.options.Lab = Beside(r.file, path)
	return r.readOwn()
}

func (r *loader) setAttach(source string) error {
	r.options.Attach = source
	return r.readOwn()
}

// readOwn reads the user's own lab, for the names of its nodes.
func (r *loader) readOwn() error {
	own, err := plan.ReadOwn(context.Background(), &r.options)
	if err != nil {
		return err
	}
	r.graph = own.Graph
	return nil
}

func (r *loader) readLinks(n *syntax.Node) error {
	if n.Kind == syntax.List {
		return errors.New(`links here sets the delay, jitter, loss and rate of every link; a list of links goes under "topology"`)
	}
	return Mapping(n, "links", r.keys(options.Fields(&r.options.Links), nil)...)
}

func (r *loader) setDemands(source string) error {
	models := []string{"gravity", "uniform"}
	if slices.Contains(models, source) {
		r.options.Demands = source
		return nil
	}
	path := Beside(r.file, source)
	if !IsFile(path) {
		return fmt.Errorf("no demands or file %q%s", path, suggest.Hint(source, append(models, "a file")))
	}
	r.options.Demands = path
	return nil
}

// setTestDemands looks beside the scenario and then in the working directory, where
// a scenario that a run wrote finds the file that the run was given.
func (r *loader) setTestDemands(source string) error {
	path := Beside(r.file, source)
	switch {
	case load.IsTestModel(source):
		r.options.TestDemands = source
	case IsFile(path):
		r.options.TestDemands = path
	case IsFile(source):
		r.options.TestDemands = source
	default:
		return fmt.Errorf("no demands or file %q%s", path, suggest.Hint(source, []string{"gravity", "uniform", "vary:0.3", "a file"}))
	}
	return nil
}

func (r *loader) addScheme(name string) error {
	if slices.Contains(r.options.Schemes, name) {
		return fmt.Errorf("scheme %s is given twice", name)
	}
	r.options.Schemes = append(r.options.Schemes, name)
	_, err := catalog.Parse(name)
	before, _, hasValue := strings.Cut(name, "=")
	if err != nil && hasValue && !strings.Contains(before, ":") {
		return fmt.Errorf("%.60q is an option, not a scheme: between brackets, put a scheme with commas in quotes", name)
	}
	return err
}

func (r *loader) readSysctls(n *syntax.Node) error {
	sysctls, err := readTextMap(n)
	if err != nil {
		return err
	}
	for _, setting := range n.Kids {
		if err := options.CheckSysctl(setting.Key, setting.Text); err != nil {
			return At(setting, err)
		}
	}
	r.options.Sysctls = sysctls
	return nil
}

func (r *loader) flows(list *[]options.Flow) Reader {
	return Each(func(n *syntax.Node) error { return r.readFlow(n, list) })
}

func (r *loader) readFlow(n *syntax.Node, list *[]options.Flow) error {
	var f options.Flow
	switch {
	case n.Kind == syntax.List && len(n.Kids) == 2:
		f = options.Flow{Src: n.Kids[0].Text, Dst: n.Kids[1].Text}
	case n.Kind == syntax.Map:
		if err := Mapping(n, "a flow", r.keys(options.Fields(&f), nil)...); err != nil {
			return err
		}
	}
	if f.Src == "" || f.Dst == "" {
		return errors.New("a flow needs two routers, as in flows: [[A, B]] or flows: [{src: A, dst: B}]")
	}
	*list = append(*list, f)
	_, err := plan.FindFlow(r.graph, f)
	return err
}
