// Package labfile reads the labs that people have written for containerlab and for
// Kathara, with their nodes' files and commands. It runs nothing.
package labfile

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/faultline-net/faultline/harness/internal/network"
	"github.com/faultline-net/faultline/internal/syntax"
)

const katharaFile = "lab.conf"

// Is reports whether a path names a lab: a containerlab topology, Kathara's lab.conf,
// or a folder that holds one of those.
func Is(path string) bool {
	if isDir(path) {
		return len(labsIn(path)) > 0
	}
	return hasLabName(path) || looksLikeContainerlab(path)
}

// Read reads the lab at a path. An error names the file, and where it can the line
// and the node.
func Read(path string) (*network.Network, error) {
	file, err := find(path)
	if err != nil {
		return nil, err
	}
	d := newDraft(file)
	n, err := d.read()
	if err != nil {
		return nil, syntax.InFile(file, err)
	}
	return n, nil
}

func (d *draft) read() (*network.Network, error) {
	text, err := d.files.text(d.file)
	if err != nil {
		return nil, err
	}
	text = syntax.PlainSpaces(text)
	if strings.EqualFold(filepath.Ext(d.file), ".conf") {
		err = d.readKathara(text)
	} else {
		err = d.readContainerlab(text)
	}
	if err != nil {
		return nil, err
	}
	return d.network()
}

// find returns the file that a path stands for.
func find(path string) (string, error) {
	if !isDir(path) {
		return path, nil
	}
	labs := labsIn(path)
	switch len(labs) {
	case 0:
		return "", fmt.Errorf("%s holds neither a %s nor a file named *.clab.yml", path, katharaFile)
	case 1:
		return filepath.Join(path, labs[0]), nil
	}
	return "", fmt.Errorf("%s holds several labs, so name one of %s", path, strings.Join(labs, ", "))
}

func isDir(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

func labsIn(dir string) []string {
	entries, _ := os.ReadDir(dir) // one that cannot be read holds none
	var names []string
	for _, entry := range entries {
		if hasLabName(entry.Name()) && !strings.HasPrefix(entry.Name(), ".") {
			names = append(names, entry.Name())
		}
	}
	return names
}

func hasLabName(path string) bool {
	name := strings.ToLower(filepath.Base(path))
	return name == katharaFile || strings.HasSuffix(name, ".clab.yml") || strings.HasSuffix(name, ".clab.yaml")
}

// looksLikeContainerlab tells a topology with another name from other YAML, and above
// all from a scenario, which has the key "topology" too.
func looksLikeContainerlab(path string) bool {
	extension := strings.ToLower(filepath.Ext(path))
	if extension != ".yml" && extension != ".yaml" {
		return false
	}
	text, err := newDraft(path).files.text(path)
	if err != nil {
		return false
	}
	root, err := syntax.YAML(text)
	if err != nil || !root.Get("topology").Get("nodes").Is(syntax.Map) {
		return false
	}
	return !slices.ContainsFunc(root.Kids, func(key *syntax.Node) bool {
		return !slices.Contains([]string{"name", "prefix", "mgmt", "settings", "topology"}, key.Key)
	})
}
