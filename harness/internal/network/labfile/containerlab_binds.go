package labfile

import (
	"errors"
	"io/fs"
	"maps"
	"path"
	"regexp"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/harness/internal/network"
)

// expandMagic fills in containerlab's own variables. Its folders lie beside the lab file.
func (c containerlab) expandMagic(n *node, text string) string {
	if !strings.Contains(text, "__clab") {
		return text
	}
	labDir := "clab-" + c.name
	return strings.NewReplacer(
		"__clabNodeName__", n.name,
		"__clabLabName__", labDir,
		"__clabDir__", labDir,
		"__clabNodeDir__", labDir+"/"+n.name,
	).Replace(text)
}

// bind is an entry of "binds". One with no source is an empty volume.
type bind struct {
	source string
	line   int
	// generated says that the source is in the folder which containerlab fills as it deploys.
	generated bool
}

var generatedFolder = regexp.MustCompile(`^__clab(Node)?Dir__`)

func (c containerlab) readBinds(n *node, all levels) error {
	// A more specific level replaces a bind with the same target.
	byTarget := map[string]bind{}
	for _, entry := range all.entries("binds") {
		parts := strings.Split(strings.TrimSpace(c.expandMagic(n, entry.Text)), ":")
		if len(parts) == 1 {
			parts = []string{"", parts[0]}
		}
		target := path.Clean(strings.TrimSpace(parts[1]))
		if len(parts) > 3 || !path.IsAbs(target) || target == "/" {
			return n.errorf(entry.Line, `bind %.80q must be SOURCE:TARGET with a target below /, as in "r1/frr.conf:/etc/frr/frr.conf"`, entry.Text)
		}
		byTarget[target] = bind{source: strings.TrimSpace(parts[0]), line: entry.Line, generated: generatedFolder.MatchString(entry.Text)}
	}
	// In this order a folder comes before what is bound inside it.
	for _, target := range slices.Sorted(maps.Keys(byTarget)) {
		if err := c.copyBind(n, byTarget[target], target); err != nil {
			return err
		}
	}
	return nil
}

func (c containerlab) copyBind(n *node, b bind, target string) error {
	if b.source == "" {
		n.setup.Files = append(n.setup.Files, network.File{Path: target, Mode: fs.ModeDir | 0o755})
		return nil
	}
	err := c.files.copy(n.setup, c.files.resolve(b.source), target)
	isRouting := strings.HasPrefix(target, "/etc/frr") || strings.Contains(target, "bird")
	if errors.Is(err, fs.ErrNotExist) && b.generated && !isRouting {
		c.notes.add("binds of files that containerlab would generate are left out", n.name+":"+target)
		return nil
	}
	if err != nil {
		return n.errorf(b.line, "cannot bind %w", err)
	}
	return nil
}
