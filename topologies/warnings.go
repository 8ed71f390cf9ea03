package topologies

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// maxExamples is how many items one warning names.
const maxExamples = 4

// warnings gathers items under their kind, to give one line for each kind.
type warnings struct {
	kinds []string
	items map[string][]string
	seen  map[[2]string]bool
}

// warn notes an item of a kind. The item may be empty, or any text from a file.
func (w *warnings) warn(kind, item string) {
	if w.seen == nil {
		w.items, w.seen = map[string][]string{}, map[[2]string]bool{}
	}
	if !slices.Contains(w.kinds, kind) {
		w.kinds = append(w.kinds, kind)
	}
	if key := [2]string{kind, item}; item != "" && !w.seen[key] {
		w.seen[key] = true
		w.items[kind] = append(w.items[kind], item)
	}
}

// warnAt notes a line, unless that is 0 for unknown.
func (w *warnings) warnAt(kind string, line int) {
	if line == 0 {
		w.warn(kind, "")
		return
	}
	w.warn(kind, fmt.Sprintf("line %d", line))
}

func (w *warnings) ignore(attribute string) { w.warn("ignored attributes", attribute) }

var harmless = regexp.MustCompile(`^[\w .:-]{1,60}$`)

// lines words the warnings, each after the prefix.
func (w *warnings) lines(prefix string) []string {
	var lines []string
	for _, kind := range w.kinds {
		line, items := prefix+kind, w.items[kind]
		examples := slices.Clone(items[:min(len(items), maxExamples)])
		for i, item := range examples {
			if !harmless.MatchString(item) {
				examples[i] = fmt.Sprintf("%.60q", item)
			}
		}
		if len(examples) > 0 {
			line += ": " + strings.Join(examples, ", ")
		}
		if more := len(items) - len(examples); more > 0 {
			line += fmt.Sprintf(" and %d more", more)
		}
		lines = append(lines, line)
	}
	return lines
}
