package topologies

import (
	"errors"
	"fmt"
	"regexp"
	"strings"
	"sync"

	"github.com/faultline-net/faultline/internal/syntax"
)

const useGraphFormat = "export it as GraphML, DOT or an edge list"

// foreignFormats are those that people bring and that Faultline does not read. They are
// looked for only in a file that could not be read, so that the error names the format.
var foreignFormats = []struct {
	// marks must all match.
	marks        []string
	name, advice string
}{
	{[]string{`\A\s*\{`, `"routers"\s*:\s*\{\s*"[^"]*"\s*:\s*\{`}, "an FRR topotest topology", "list its links as an edge list"},
	{[]string{`\A\s*\{`, `"elements"\s*:\s*[\[{]`}, "Cytoscape JSON", useGraphFormat},
	{[]string{`\A\s*\{`, `"adjacency"\s*:\s*\[`}, "NetworkX adjacency JSON", "write it with node_link_data"},
	{[]string{`\A\s*[{\[]`, `"a_terminations"\s*:`}, "JSON from NetBox's API", "export the cables as CSV, with the columns Device A, Termination A, Device B and Termination B"},
	{[]string{`(?i)\A.*\btermination_a_id\b`}, "a NetBox export that has only the cables' ids", "export the columns Device A, Termination A, Device B and Termination B"},
	{[]string{`(?i)\A.*\btermination a\b`, `(?i)\A.*\btermination b\b`, `\A(?i:(?:"?(?:id|label|termination [ab]|status|type|color|length)"?[,;]?)+)\n`}, "a NetBox export without the devices", "add the columns Device A and Device B"},
	{[]string{`<gexf[\s>]`}, "Gephi's GEXF", useGraphFormat},
	{[]string{`<(?:mxfile|mxGraphModel)[\s>]`}, "a draw.io drawing", "list its links as an edge list"},
	{[]string{`\A\s*(?:<\?xml[^>]*>\s*)?<lab[\s>]`}, "an EVE-NG lab", "list its links as an edge list"},
	{[]string{`(?i)\A\s*(?:<\?xml[^>]*>\s*)?<(?:!doctype\s+)?html[\s>]`}, "a web page", "download the raw file instead"},
	{[]string{`\A\s*(?:<[?!][^>]*>\s*)*<svg[\s>]`}, "an SVG picture", "give the file that it was drawn from"},
	{[]string{`(?m)^lab:`, `(?m)^nodes:`, `node_definition:`}, "a Cisco Modeling Labs topology", "list its links as an edge list"},
	{[]string{`(?m)^services:`}, "a Docker Compose file", "list its links as an edge list"},
	{[]string{`(?m)^apiVersion:`}, "a Kubernetes manifest", "list its links as an edge list"},
	{[]string{`(?m)^\s*[\w.-]+\[\d+\]\s*=`}, "a Kathara lab", "for a graph, list its links as an edge list"},
	{[]string{`(?m)^\s*(?:from|import) mininet\b`}, "a Mininet script", "list its links as an edge list"},
	{[]string{`(?im)^\*vertices\s+\d`}, "a Pajek network", useGraphFormat},
	{[]string{`\A%%MatrixMarket`}, "a Matrix Market file", `keep only its rows of "A B weight"`},
	{[]string{`(?m)^p (?:sp|edge|max|min|col) \d+ \d+`}, "a DIMACS graph", `keep only its rows of "A B weight"`},
	{[]string{`(?m)^\s*(?:graph|flowchart) (?:TD|TB|BT|LR|RL)\s*;?$`}, "a Mermaid diagram", "write it as DOT or an edge list"},
	{[]string{`(?im)^\s*(?:Device[ -]ID\s+Local Int|Local Interface\s+Parent Interface|Port\s+Neighbor Device ID|LLDP neighbors:)`}, "one device's list of neighbours", `make one table for all devices, headed "device,port,neighbor,neighbor_port"`},
	{[]string{`(?m)^(?:hostname|frr version) \S+$`, `(?m)^(?:interface|router) \S+`}, "a router's configuration", "give the topology that the router is part of"},
}

// foreignMarks compiles the marks when they are first needed, as most runs never need them.
var foreignMarks = sync.OnceValue(func() map[string]*regexp.Regexp {
	compiled := map[string]*regexp.Regexp{}
	for _, format := range foreignFormats {
		for _, mark := range format.marks {
			compiled[mark] = regexp.MustCompile(mark)
		}
	}
	return compiled
})

// maxForeignBytes is how much of a file its format is told from.
const maxForeignBytes = 1 << 20

// explain replaces the error of a reader if the file was never meant for it.
func explain(text string, err error) error {
	if errors.Is(err, ErrScenario) {
		return err
	}
	head := text[:min(len(text), maxForeignBytes)]
	for _, format := range foreignFormats {
		if matchesAll(head, format.marks) {
			return fmt.Errorf("this is %s, which Faultline does not read here: %s", format.name, format.advice)
		}
	}
	return err
}

var (
	// templateAction matches "{{" or "{%" where YAML cannot have it: outside comments and quotes.
	templateAction = regexp.MustCompile(`(?m)^(?:[^#"'\n]|"[^"\n]*"|'[^'\n]*')*?(?:\{\{|\{%)`)
	topologyKey    = regexp.MustCompile(`(?m)^topology:`)
)

// explainTemplate replaces the error of a YAML file that is a Go or Jinja template.
func explainTemplate(text string, err error) error {
	at := templateAction.FindStringIndex(text)
	if at == nil || errors.Is(err, syntax.ErrTab) {
		return err
	}
	line := 1 + strings.Count(text[:at[0]], "\n")
	if topologyKey.MatchString(text) {
		return syntax.Errorf(line, "this containerlab file is a template: render it first, and give the YAML that it makes")
	}
	return syntax.Errorf(line, "this file is a template: render it first, and give the YAML that it makes")
}

func matchesAll(text string, patterns []string) bool {
	for _, pattern := range patterns {
		if !foreignMarks()[pattern].MatchString(text) {
			return false
		}
	}
	return true
}
