package fault

import (
	"regexp"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/topologies"
)

// A router may go by its label, and a label may hold the "+" and ":" that the syntax uses.

var startsPart = regexp.MustCompile(`^\s*(?:link|node|daemon|command|group):`)

// Split parts text at each "+" that is not inside a label, such as "Perth,+Australia".
func Split(g *topologies.Graph, text string) []string {
	var items []string
	pieces := strings.Split(text, "+")
	for len(pieces) > 0 {
		end := 1
		for end < len(pieces) && !startsPart.MatchString(pieces[end]) {
			end++
		}
		whole := strings.Join(pieces[:end], "+")
		// Where neither reading works, the choice only decides which error is given.
		standsAlone := !startsPart.MatchString(pieces[0]) || isTarget(g, pieces[0])
		if end > 1 && standsAlone && !isTarget(g, whole) {
			items = append(items, pieces[:end]...)
		} else {
			items = append(items, whole)
		}
		pieces = pieces[end:]
	}
	return items
}

func isTarget(g *topologies.Graph, item string) bool {
	_, err := ParseTarget(g, strings.TrimSpace(item))
	return err == nil
}

// maxFields bounds the readings that are tried. Two IPv6 addresses fit.
const maxFields = 32

// splitFields parts a target at each ":" that is not inside a label. It prefers the
// reading that parts at all of them, and takes another only if no third fits too.
func splitFields(g *topologies.Graph, item string) []string {
	plain := strings.Split(item, ":")
	kind, rest := plain[0], plain[1:]
	if len(plain) > maxFields {
		return plain
	}
	isRouter := func(name string) bool {
		_, err := g.Find(name)
		return err == nil
	}
	join := func(fields []string) string { return strings.Join(fields, ":") }
	if kind == "node" && isRouter(join(rest)) {
		return []string{kind, join(rest)}
	}
	if kind != "link" || len(rest) < 3 || len(rest) == 3 && isRouter(rest[0]) && isRouter(rest[1]) {
		return plain
	}
	var readings [][]string
	for cut := 1; cut < len(rest); cut++ {
		// The last field may be the number of a parallel link.
		for end := max(cut+1, len(rest)-1); end <= len(rest); end++ {
			a, b := join(rest[:cut]), join(rest[cut:end])
			if isRouter(a) && isRouter(b) {
				readings = append(readings, slices.Concat([]string{kind, a, b}, rest[end:]))
			}
		}
	}
	if len(readings) != 1 {
		return plain
	}
	return readings[0]
}
