package scenario

import (
	"bytes"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"go.yaml.in/yaml/v3"

	"github.com/faultline-net/faultline/harness/internal/fault"
	"github.com/faultline-net/faultline/harness/internal/plan"
	"github.com/faultline-net/faultline/internal/options"
	"github.com/faultline-net/faultline/internal/syntax"
	"github.com/faultline-net/faultline/topologies"
)

// ErrNoScenario is the error of a trial that a file cannot describe.
var ErrNoScenario = errors.New("no scenario can repeat it")

// Writer writes scenarios that repeat single trials of one scheme. It is not safe for concurrent use.
type Writer struct {
	run    *plan.Run
	scheme *plan.Scheme
	// topology gives the part that all the scenarios share.
	topology func() ([]byte, error)
}

// NewWriter returns a writer for one of a run's schemes.
func NewWriter(run *plan.Run, scheme *plan.Scheme) *Writer {
	topology := sync.OnceValues(func() ([]byte, error) { return topologyText(run) })
	return &Writer{run: run, scheme: scheme, topology: topology}
}

// Repeat returns the options that repeat one trial.
func (w *Writer) Repeat(t fault.Trial) options.Options {
	o := w.run.Options
	o.Name = strings.ToValidUTF8(t.Name, "\uFFFD")
	if w.run.Own == nil {
		o.Schemes = []string{w.scheme.Name}
	}
	o.Files = w.scheme.Files
	if len(o.Timeline) == 0 {
		o.Fail = []string{t.Name}
	}
	o.Timeline = slices.Clone(o.Timeline)
	for i, e := range o.Timeline {
		if e.Fail == "" {
			o.Timeline[i].Mode = ""
		}
	}
	return o
}

// Text returns a scenario with the options that Repeat gave, and the run's network.
func (w *Writer) Text(description string, o options.Options) ([]byte, error) {
	if w.scheme.Unregistered {
		return nil, fmt.Errorf("%w: its scheme is a function written in Go", ErrNoScenario)
	}
	if slices.ContainsFunc(o.Timeline, func(e options.Event) bool { return e.Do != nil }) {
		return nil, fmt.Errorf("%w: its timeline has an action written in Go", ErrNoScenario)
	}
	head, err := encode(struct {
		Format      int
		Description string
	}{Format, description})
	if err != nil {
		return nil, err
	}
	document, err := o.Document()
	if err != nil {
		return nil, err
	}
	body, err := encode(document)
	if err != nil {
		return nil, err
	}
	topology, err := w.topology()
	if err != nil {
		return nil, err
	}
	text := slices.Concat(head, body, topology)
	if len(text) > syntax.MaxYAMLBytes {
		return nil, fmt.Errorf("%w: the file would go past the limit of %d MiB", ErrNoScenario, syntax.MaxYAMLBytes>>20)
	}
	return text, nil
}

// topologyText gives a scenario's key "topology": a name if that says it all, and
// else the network as it was tested, which needs no other key.
func topologyText(run *plan.Run) ([]byte, error) {
	if run.Own != nil {
		return ownText(&run.Options)
	}
	name := run.Options.Topology
	changed := slices.ContainsFunc(options.Fields(&run.Options), func(f options.Field) bool {
		return f.Scope == options.ScopeGraph && f.Key != "topology" && !f.Value.IsZero()
	})
	if !changed && name == run.Graph.Name() && !IsFile(name) {
		return encode(map[string]string{"topology": name})
	}
	var graph bytes.Buffer
	if err := topologies.Write(&graph, run.Graph, topologies.YAML); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrNoScenario, err)
	}
	text := []byte("topology:\n")
	for line := range bytes.Lines(graph.Bytes()) {
		text = append(text, "  "...)
		text = append(text, line...)
	}
	return text, nil
}

// encode writes a value as YAML, indented as people do.
func encode[T any](value T) ([]byte, error) {
	var text bytes.Buffer
	encoder := yaml.NewEncoder(&text)
	encoder.SetIndent(2)
	if err := encoder.Encode(value); err != nil {
		return nil, err
	}
	err := encoder.Close()
	return text.Bytes(), err
}

// ownText names the user's own lab, whose files stay where they are.
func ownText(o *options.Options) ([]byte, error) {
	if o.Attach != "" {
		return encode(map[string]string{"attach": o.Attach})
	}
	path, err := filepath.Abs(o.Lab)
	if err != nil {
		return nil, err
	}
	type links struct {
		Delay  *time.Duration `yaml:",omitempty"`
		Jitter *time.Duration `yaml:",omitempty"`
		Loss   *float64       `yaml:",omitempty"`
		Rate   *float64       `yaml:",omitempty"`
	}
	return encode(struct {
		Lab   string
		Links links `yaml:",omitempty,flow"`
	}{path, links(o.Links)})
}
