package syntax

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"gonum.org/v1/gonum/graph/formats/dot"
	"gonum.org/v1/gonum/graph/formats/dot/ast"
)

// maxDOTBytes is as low as the limit on YAML, and for the same reason.
const maxDOTBytes = MaxYAMLBytes

// DOTFile is a parsed Graphviz file.
type DOTFile struct {
	Graph *ast.Graph
	// EdgeLines has the line of each "--" and "->" in turn, as the tree has no lines.
	EdgeLines []int
}

const dotString = `"(?:\\(?s:.)|[^"\\])*"`

var (
	// dotToken matches strings joined by "+", an HTML label, a comment, an edge or a brace.
	dotToken   = regexp.MustCompile(dotString + `(?:\s*\+\s*` + dotString + `)*|<(?:[^<>]|<[^<>]*>)*>|/\*(?s:.*?)\*/|//.*|#.*|--|->|[{}]`)
	dotStrings = regexp.MustCompile(dotString)
	dotProblem = regexp.MustCompile(`(?s)^(\d+):\d+: error: .*got: (.*)`)
)

// DOT parses a file that holds one graph.
func DOT(text string) (DOTFile, error) {
	if len(text) > maxDOTBytes {
		return DOTFile{}, fmt.Errorf("the file goes past the limit of %d MiB for DOT", maxDOTBytes>>20)
	}
	text, edgeLines, err := prepareDOT(text)
	if err != nil {
		return DOTFile{}, err
	}
	file, err := dot.ParseString(text)
	if err != nil {
		return DOTFile{}, locateDOT(err)
	}
	if len(file.Graphs) != 1 {
		return DOTFile{}, fmt.Errorf("the DOT file holds %d graphs: keep one in a file", len(file.Graphs))
	}
	return DOTFile{Graph: file.Graphs[0], EdgeLines: edgeLines}, nil
}

// prepareDOT does what the parser leaves undone: it notes the lines of edges, bounds
// the nesting and joins "a" + "b". It also drops comments. Every line keeps its number.
func prepareDOT(text string) (prepared string, edgeLines []int, err error) {
	// The parser refuses the replacement character, which Graphviz takes.
	text = strings.ReplaceAll(text, "\uFFFD", "&#65533;")
	var out strings.Builder
	lines := lineCounter{text: text}
	depth, done := 0, 0
	for _, at := range dotToken.FindAllStringIndex(text, -1) {
		token, line := text[at[0]:at[1]], lines.at(at[0])
		switch token[0] {
		case '"':
			token = joinDOTStrings(token)
		case '/', '#':
			token = " " + strings.Repeat("\n", strings.Count(token, "\n"))
		case '-':
			edgeLines = append(edgeLines, line)
		case '{':
			depth++
		case '}':
			depth--
		}
		if err := checkSize(line, depth, len(edgeLines)); err != nil {
			return "", nil, err
		}
		out.WriteString(text[done:at[0]])
		out.WriteString(token)
		done = at[1]
	}
	out.WriteString(text[done:])
	return out.String(), edgeLines, nil
}

func joinDOTStrings(sum string) string {
	if !strings.Contains(sum, "+") {
		return sum
	}
	var joined strings.Builder
	for _, part := range dotStrings.FindAllString(sum, -1) {
		joined.WriteString(part[1 : len(part)-1])
	}
	lostLines := strings.Count(sum, "\n") - strings.Count(joined.String(), "\n")
	return `"` + joined.String() + `"` + strings.Repeat("\n", lostLines)
}

// locateDOT rewords the parser's error, whose type is internal to it.
func locateDOT(err error) error {
	parts := dotProblem.FindStringSubmatch(err.Error())
	if parts == nil {
		return fmt.Errorf("broken DOT: %.200s", err.Error())
	}
	line, _ := strconv.Atoi(parts[1])
	if parts[2] == "end-of-file" {
		return Errorf(line, "the DOT graph ends early: is the file cut short?")
	}
	found := strings.TrimPrefix(parts[2], "unknown/invalid token ")
	return Errorf(line, `broken DOT: unexpected %.60s (a name with "-", "." or "/" needs quotes)`, found)
}
