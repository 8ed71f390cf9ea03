package study

import (
	"slices"
	"strconv"
	"strings"

	"github.com/faultline-net/faultline/internal/suggest"
	"github.com/faultline-net/faultline/internal/syntax"
)

// format is the newest format of a study file.
const format = 1

// studyKeys belong to the study as a whole. Any other key at the top of the file
// belongs to every sweep that does not set it itself.
var studyKeys = []string{"format", "title", "about", "source", "needs", "sweeps", "plots"}

func (s *Study) read(data []byte) error {
	text, _, err := syntax.Decode(data)
	if err != nil {
		return err
	}
	s.Text = text
	root, err := syntax.YAML(text)
	if err != nil {
		return err
	}
	if !root.Is(syntax.Map) {
		return syntax.Errorf(1, "a study is a mapping with keys such as topologies, schemes and plots")
	}
	if err := checkFormat(root.Get("format")); err != nil {
		return err
	}
	s.Title = s.Name
	err = readTexts(root, []textKey{{"title", &s.Title}, {"about", &s.About}, {"source", &s.Source}, {"needs", &s.Needs}})
	if err != nil {
		return err
	}
	if err := s.readSweeps(root); err != nil {
		return err
	}
	return s.readPlots(root.Get("plots"))
}

// checkFormat comes before any other check, since a newer format may have any keys.
func checkFormat(n *syntax.Node) error {
	if n == nil {
		return nil
	}
	number, err := strconv.Atoi(n.Text)
	if err != nil || number < 1 {
		return n.Errorf("format must be a whole number such as %d, not %.60q", format, n.Text)
	}
	if number > format {
		return n.Errorf("the study has format %d, and this version reads up to format %d: upgrade Faultline", number, format)
	}
	return nil
}

// textKey is a key whose value is text, and where to put it.
type textKey struct {
	key  string
	into *string
}

// readTexts leaves alone what a mapping does not set.
func readTexts(mapping *syntax.Node, keys []textKey) error {
	for _, k := range keys {
		n := mapping.Get(k.key)
		if n == nil {
			continue
		}
		if n.Kind != syntax.Scalar || n.Empty() {
			return n.Errorf("%s must be text", k.key)
		}
		*k.into = strings.TrimSpace(n.Text)
	}
	return nil
}

func readBool(n *syntax.Node, into *bool) error {
	if n == nil {
		return nil
	}
	switch strings.ToLower(n.Text) {
	case "true":
		*into = true
	case "false":
		*into = false
	default:
		return n.Errorf("%s must be true or false, not %.60q", n.Key, n.Text)
	}
	return nil
}

// checkKeys refuses anything but a mapping with the known keys.
func checkKeys(n *syntax.Node, what string, known []string) error {
	if n.Kind != syntax.Map {
		return n.Errorf("%s must be a mapping with keys such as %s and %s", what, known[0], known[1])
	}
	for _, kid := range n.Kids {
		if !slices.Contains(known, kid.Key) {
			return kid.Errorf("unknown key %.60q in %s%s", kid.Key, what, suggest.Hint(kid.Key, known))
		}
	}
	return nil
}

// items returns the items of a list, or a lone value as the only item.
func items(n *syntax.Node) []*syntax.Node {
	switch {
	case n == nil:
		return nil
	case n.Kind == syntax.List:
		return n.Kids
	}
	return []*syntax.Node{n}
}

// isTexts reports whether n is text or a list of texts.
func isTexts(n *syntax.Node) bool {
	return !slices.ContainsFunc(items(n), func(item *syntax.Node) bool { return item.Kind != syntax.Scalar })
}
