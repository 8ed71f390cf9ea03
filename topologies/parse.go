package topologies

import (
	"errors"
	"fmt"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/faultline-net/faultline/internal/syntax"
)

// ErrScenario is what Load and Parse wrap when they are given a scenario file.
var ErrScenario = errors.New("this is a scenario, not a topology")

// Parse reads a topology in GraphML, GML, DOT, Rocketfuel, SNDlib (native or XML),
// REPETITA, NetworkX node-link JSON, BRITE, containerlab, netlab, GNS3, an edge list
// or cabling sheet (plain or CSV) or Faultline's YAML, and tells which from the content.
// The name is the file's, for errors and warnings, and names the topology if the
// content does not.
func Parse(name string, data []byte) (*Graph, error) {
	d := newDraft()
	if err := d.read(data, d.readEdgeList); err != nil {
		return nil, syntax.InFile(name, err)
	}
	base := filepath.Base(name)
	// Rocketfuel's latency files differ from its weight files only by name.
	if d.bothWays && strings.HasPrefix(base, "latencies") {
		d.warn("each latency is both the link's weight and its delay in ms", "")
		for i := range d.links {
			d.links[i].Delay = wholeNanoseconds(d.links[i].Weight * float64(time.Millisecond))
		}
	}
	g, err := d.graph(strings.TrimSuffix(base, filepath.Ext(base)))
	if err != nil {
		return nil, syntax.InFile(name, err)
	}
	g.warnings = d.lines(name + ": ")
	return g, nil
}

// opening matches the start of a file, after any blank lines and comments.
func opening(pattern string) *regexp.Regexp {
	return regexp.MustCompile(`(?i)\A(?:\s|#.*\n)*(?:` + pattern + `)`)
}

var (
	opensXML      = opening(`\pZ*<`)
	opensJSON     = regexp.MustCompile(`\A(?:\s|//.*\n)*(\{\s*("|\z)|\[\s*[\[{])`)
	opensGML      = opening(`(?:[a-z]\w*\s+(?:"[^"]*"|[\d.]+)\s+)*graph\s*\[`)
	opensDOT      = opening(`(?:\s|#.*\n|//.*\n|/\*(?s:.*?)\*/)*(?:strict\s+)?(?:di)?graph\b\s*(?:"(?:\\.|[^"])*"|[^\s{"]+)?(?:\s|//.*\n|/\*(?s:.*?)\*/)*\{`)
	opensSNDlib   = opening(`\?SNDlib|(?:META|NODES|LINKS|DEMANDS)\s*\(`)
	opensRepetita = opening(`(?:NODES|DEMANDS)[ \t]+\d+[ \t]*(?:\n\s*label\s|\s*\z)`)
	opensBRITE    = opening(`Topology:\s*\(`)
	opensYAML     = opening(`---|%YAML|\{|-\s|["']?[\w.-]+["']?[ \t]*:(?:[\s\pZ]|\z)`)
)

// read fills the draft from a file in any format. A table can hold links or
// demands, so the caller says how to read one.
func (d *draft) read(data []byte, readTable func(text string) error) error {
	if len(data) > maxFileBytes {
		return fmt.Errorf("the file goes past the limit of %d MiB", maxFileBytes>>20)
	}
	text, guessed, err := syntax.Decode(data)
	if err != nil {
		return err
	}
	if guessed {
		d.warnAt("read bytes that are not UTF-8 as Windows-1252 (if names look wrong, save the file as UTF-8)", syntax.FirstStrayLine(data))
	}
	if strings.TrimSpace(text) == "" {
		return errors.New("the file is empty")
	}
	// This would pass for an edge list of three links.
	if strings.HasPrefix(text, "version https://git-lfs") {
		return errors.New(`this is a Git LFS pointer: fetch the file with "git lfs pull"`)
	}
	if err := d.readText(withoutFence(text), readTable); err != nil {
		return explain(text, err)
	}
	return nil
}

// withoutFence empties the lines of backquotes around text that was copied from Markdown.
func withoutFence(text string) string {
	const fence = "```"
	inner, closed := strings.CutSuffix(strings.TrimSpace(text), "\n"+fence)
	if !closed || !strings.HasPrefix(text, fence) {
		return text
	}
	_, inner, _ = strings.Cut(inner, "\n")
	return "\n" + inner + "\n"
}

func (d *draft) readText(text string, readTable func(text string) error) error {
	if opensXML.MatchString(text) {
		return d.readXML(text)
	}
	text = syntax.PlainSpaces(text)
	switch {
	case opensJSON.MatchString(text):
		return readTree(text, syntax.JSON, d.readMapping)
	case opensGML.MatchString(text):
		return readTree(text, syntax.GML, d.readGML)
	case opensDOT.MatchString(text):
		return d.readDOT(text)
	case opensSNDlib.MatchString(text):
		return d.readSNDlib(text)
	case opensRepetita.MatchString(text):
		return d.readRepetita(text)
	case opensBRITE.MatchString(text):
		return d.readBRITE(text)
	case opensYAML.MatchString(text) && !hasTitledHeader(text):
		root, err := syntax.YAML(text)
		if err != nil {
			return explainTemplate(text, err)
		}
		return d.readMapping(root)
	}
	return readTable(text)
}

func readTree(text string, parse func(string) (*syntax.Node, error), read func(*syntax.Node) error) error {
	root, err := parse(text)
	if err != nil {
		return err
	}
	return read(root)
}

func (d *draft) readXML(text string) error {
	root, err := syntax.XML(text)
	if err != nil {
		// Only broken XML loses its no-break spaces, as they may be part of a label.
		root, err = syntax.XML(syntax.PlainSpaces(text))
	}
	if err != nil {
		return err
	}
	switch strings.ToLower(root.Key) {
	case "graphml":
		return d.readGraphML(root)
	case "network":
		return d.readSNDlibXML(root)
	}
	return root.Errorf("XML that starts with <%.60s> is neither GraphML nor an SNDlib network", root.Key)
}

// readMapping tells apart the formats that are written in YAML or JSON.
func (d *draft) readMapping(root *syntax.Node) error {
	if root.Get("measured") != nil && root.Get("runs") != nil {
		return errors.New(`this is a result: show it with "faultline report", or give the topology that it was made from`)
	}
	if key := root.Get("timeline", "schemes", "expect"); key != nil {
		return key.Errorf("%w: it has the key %q", ErrScenario, key.Key)
	}
	topology := root.Get("topology")
	switch {
	case topology.Value() != "":
		return topology.Errorf("%w: it names the topology %.60q", ErrScenario, topology.Text)
	case topology != nil && isGNS3(root):
		return d.readGNS3(root)
	case isInline(topology):
		return topology.Errorf(`%w: it holds a topology under the key "topology"`, ErrScenario)
	case topology != nil:
		return d.readContainerlab(root)
	case isNodeLink(root):
		return d.readNodeLink(root)
	case isNetlab(root):
		return d.readNetlab(root)
	}
	return d.readYAML(root)
}

// isInline tells a topology in Faultline's YAML, which a scenario may hold, from
// what containerlab has under the same key: nodes, and links with endpoints.
func isInline(topology *syntax.Node) bool {
	if topology.Get("nodes") != nil {
		return false
	}
	link := firstItem(topology.Get("links"))
	return topology.Get("routers") != nil || (link != nil && link.Get("endpoints", "endpoint") == nil)
}

func firstItem(n *syntax.Node) *syntax.Node {
	if len(n.Children()) == 0 {
		return nil
	}
	return n.Kids[0]
}
