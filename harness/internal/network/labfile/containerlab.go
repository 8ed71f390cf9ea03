package labfile

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/internal/syntax"
)

// containerlab reads one topology file into a draft.
type containerlab struct {
	*draft
	topology *syntax.Node
	// outside holds the names that stand for this machine, and not for a node.
	outside map[string]bool
}

func (d *draft) readContainerlab(text string) error {
	text, err := d.expandVariables(text)
	if err != nil {
		return err
	}
	root, err := syntax.YAML(text)
	if err != nil {
		return err
	}
	c := containerlab{
		draft:    d,
		topology: root.Get("topology"),
		outside:  map[string]bool{"host": true, "mgmt-net": true, "macvlan": true},
	}
	nodes := c.topology.Get("nodes")
	if !nodes.Is(syntax.Map) {
		return errors.New(`a containerlab file needs a mapping of nodes under "topology" and "nodes"`)
	}
	d.name = strings.TrimSpace(root.Get("name").Value())
	if d.name == "" {
		d.name, _, _ = strings.Cut(filepath.Base(d.file), ".")
	}
	if root.Get("mgmt") != nil {
		d.notes.add(noManagement, "")
	}
	c.ignoreOthers(root, "", "name", "prefix", "mgmt", "topology")
	c.ignoreOthers(c.topology, "", "defaults", "kinds", "groups", "nodes", "links")
	for _, definition := range nodes.Kids {
		if err := c.readNode(definition); err != nil {
			return err
		}
	}
	links := c.topology.Get("links")
	if !links.Empty() && !links.Is(syntax.List) {
		return links.Errorf(`"links" must be a list`)
	}
	for _, definition := range links.Children() {
		if err := c.readLink(definition); err != nil {
			return err
		}
	}
	return nil
}

// ignoreOthers notes each key of a mapping that is not among the known ones.
func (c containerlab) ignoreOthers(mapping *syntax.Node, subject string, known ...string) {
	for _, entry := range mapping.Children() {
		if !slices.Contains(known, strings.ToLower(entry.Key)) {
			c.notes.add(fmt.Sprintf("the key %.60q is ignored", entry.Key), subject)
		}
	}
}

var (
	// variable matches $$, $NAME, ${NAME}, and ${NAME:-DEFAULT} with its like.
	variable = regexp.MustCompile(`\$\$|\$([A-Za-z_]\w*)|\$\{([A-Za-z_]\w*)(?:(:?[-=])([^}]*))?\}`)
	// action matches the start of a Go template's action, before any comment on its line.
	action = regexp.MustCompile(`^[^#]*\{\{`)
)

// expandVariables fills in environment variables as containerlab does: in the text, before
// it is parsed. One that is not set and has no default stays, for a shell inside the node.
func (d *draft) expandVariables(text string) (string, error) {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		if action.MatchString(line) {
			return "", syntax.Errorf(i+1, "the file is a template, and those are not filled in: give the topology that it makes, or deploy it with containerlab and use --attach clab:NAME")
		}
		if !strings.HasPrefix(strings.TrimSpace(line), "#") {
			lines[i] = variable.ReplaceAllStringFunc(line, d.valueOf)
		}
	}
	return strings.Join(lines, "\n"), nil
}

func (d *draft) valueOf(reference string) string {
	if reference == "$$" {
		return "$"
	}
	parts := variable.FindStringSubmatch(reference)
	name := parts[1] + parts[2]
	operator := parts[3]
	value, set := os.LookupEnv(name)
	switch {
	case set && (value != "" || !strings.HasPrefix(operator, ":")):
		d.notes.add("variables are filled in from the environment", name)
		return value
	case operator != "":
		return parts[4]
	}
	return reference
}
